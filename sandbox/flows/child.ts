import { writeSync } from 'node:fs'
import { setImmediate } from 'node:timers/promises'
import { VM } from 'vm2'
import { sendNote, serveRequests } from '../process/serve.ts'
import { CAPTURE_GLOBALS, type ChildRequest, fileNameOf } from './protocol.ts'
import type { ModuleFactory } from './realm/loader.ts'
import type { Realm } from './realm/main.ts'

/** realm/main.ts with the SDK, put here by the build. It evaluates to `createRealm`. */
declare const REALM_CODE: string

const MODULES_KEPT = 200
const OUT_OF_BUFFERS = '{"result":{"status":"failed","message":"RangeError: Array buffer allocation failed"'

const vm = new VM({ eval: false, wasm: false })
const createRealm = vm.run(REALM_CODE, 'meterloom')
const { load, define, turn, report, takeNumbers }: Realm = createRealm(sendNote)

/** Compiled code is kept between batches, and with it what V8 has optimised. */
const factories = new Map<string, ModuleFactory>()

function factoryOf(id: string, code: string): ModuleFactory {
  const key = `${id}\n${code}`
  // The wrapper takes the first line, which `locate` allows for.
  const wrapped = `(function(){"use strict";${CAPTURE_GLOBALS}return function(module,require,console,globalThis,global){{\n${code}\n}}})()`
  const factory: ModuleFactory = factories.get(key) ?? vm.run(wrapped, fileNameOf(id))
  if (factories.size >= MODULES_KEPT) factories.clear()
  factories.set(key, factory)
  return factory
}

let hasStrayRejection = false
process.on('unhandledRejection', () => {
  hasStrayRejection = true
})

async function answer(request: ChildRequest): Promise<unknown> {
  if (request.type === 'load') {
    load(request.json)
    for (const [position, { id, code }] of request.modules.entries()) {
      try {
        define(position, factoryOf(id, code))
      } catch (error) {
        return `rule ${id}: the sandbox refuses its code: ${error}`
      }
    }
    return undefined
  }
  const { buffer, byteOffset, byteLength } = request.numbers
  hasStrayRejection = false
  turn(request.json, Buffer.from(buffer, byteOffset, byteLength).toString('utf16le'))
  // A realm has no timers and no I/O, so by now its promises have got as far as they can.
  await setImmediate()
  const json = report(hasStrayRejection)
  // Memory is shared by the jobs of a process, so the parent tries this one again alone before it blames it.
  if (json.startsWith(OUT_OF_BUFFERS)) throw new RangeError('out of memory')
  return { json, bytes: Buffer.from(takeNumbers(), 'utf16le') }
}

serveRequests(answer).catch((error) => {
  writeSync(process.stderr.fd, `${error}`)
  process.exit(1)
})
