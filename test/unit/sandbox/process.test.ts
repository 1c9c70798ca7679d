import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { buildSync } from 'esbuild'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { SandboxProcess } from '../../../sandbox/process/process.ts'

const folder = mkdtempSync(join(tmpdir(), 'sandbox-'))
afterAll(() => rmSync(folder, { recursive: true }))

function bundle(name, contents) {
  const outfile = join(folder, name)
  buildSync({ stdin: { contents, resolveDir: resolve('sandbox/process') }, bundle: true, platform: 'node', outfile })
  return outfile
}

const script = bundle(
  'child.cjs',
  `import { sendNote, serveRequests } from './serve.ts'
  const kept = []
  const attempt = (action) => { try { action(); return 'done' } catch (error) { return error.code } }
  const actions = {
    environment: () => ({ ...process.env }),
    read: () => attempt(() => require('node:fs').readdirSync(__dirname)),
    write: () => attempt(() => require('node:fs').writeFileSync(__dirname + '/written', '')),
    loop: () => { sendNote('looping'); for (;;); },
    heap: () => { for (;;) kept.push(new Array(1e5).fill(1.5)) },
    buffers: () => { while (kept.length < 100) kept.push(new Uint8Array(1e7).fill(1)) },
  }
  serveRequests((request) => (typeof request === 'string' ? actions[request]() : request))`,
)

function start() {
  const child = new SandboxProcess({ script, memoryMb: 64 })
  onTestFinished(() => child.close())
  return child
}

const patient = { timeoutMs: 60_000 }

test('answers queued requests in order, whatever their size', async () => {
  const child = start()
  const messages = [1, { values: new Float64Array(300_000).fill(0.1) }, [3]]
  const replies = await Promise.all(messages.map((message) => child.request(message, patient)))
  expect(JSON.stringify(replies.map(({ value }) => value))).toBe(JSON.stringify(messages))
})

test('has no environment and no files', async () => {
  const child = start()
  const replies = await Promise.all(['environment', 'read', 'write'].map((action) => child.request(action, patient)))
  expect(replies.map(({ value }) => value)).toEqual([{}, 'ERR_ACCESS_DENIED', 'ERR_ACCESS_DENIED'])
})

test('a deadline blames the request that was running', async () => {
  const child = start()
  const outcomes = await Promise.allSettled([
    child.request(1, patient),
    child.request('loop', { timeoutMs: 100 }),
    child.request(3, patient),
  ])
  expect(outcomes).toMatchObject([
    { value: { value: 1 } },
    { reason: { kind: 'timeout' } },
    { reason: { kind: 'interrupted' } },
  ])
  expect(child.alive).toBe(false)
})

test.each(process.platform === 'linux' ? ['heap', 'buffers'] : ['heap'])('caps memory: %s', async (action) => {
  await expect(start().request(action, patient)).rejects.toMatchObject({ kind: 'memory' })
})

test('a child in an endless loop dies with its parent', async () => {
  const parentScript = bundle(
    'parent.cjs',
    `import { SandboxProcess } from './process.ts'
    const child = new SandboxProcess({ script: ${JSON.stringify(script)}, memoryMb: 64 })
    child.request('loop', { timeoutMs: 60000, onNote: () => console.log(String(child.pid)) })`,
  )
  const parent = spawn(process.execPath, [parentScript])
  const pid = String((await once(parent.stdout, 'data'))[0]).trim()
  const isRunning = async () => {
    const [state] = await spawn('ps', ['-o', 'stat=', '-p', pid]).stdout.toArray()
    return state !== undefined && !String(state).includes('Z')
  }
  expect(await isRunning()).toBe(true)
  parent.kill('SIGKILL')
  await expect.poll(isRunning, { timeout: 30_000 }).toBe(false)
})
