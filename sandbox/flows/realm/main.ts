import { classNameOf } from '../../../domain/flows/names.ts'
import * as exported from '../../../rules/index.ts'
import type { Load, Turn } from '../protocol.ts'
import { deepFreeze, hardenRealm } from './harden.ts'
import { Job } from './job.ts'
import type { Library, ModuleFactory } from './loader.ts'
import { numbersToText, textToNumbers } from './text.ts'

/** What the child calls in its realm. Only text and the realm's own functions pass, never an object of the host. */
export interface Realm {
  load(json: string): void
  define(position: number, factory: ModuleFactory): void
  turn(json: string, numbers: string): void
  /** Call once the turn's promises have run; then `takeNumbers`. */
  report(hasStrayRejection: boolean): string
  takeNumbers(): string
}

const STACK_DEPTH = 30

function formatStack(error: Error, sites: NodeJS.CallSite[]): string {
  const frames = sites
    .filter((site) => site.getFileName()?.startsWith('rule:'))
    .map((site) => `\n    at ${site.getFileName()}:${site.getLineNumber()}:${site.getColumnNumber()}`)
  return `${error.name}${frames.join('')}`
}

export function createRealm(sendNote: (json: string) => void): Realm {
  const sdk = { ...exported, __esModule: true }
  Error.stackTraceLimit = STACK_DEPTH
  // The class of a call site shows itself only to this hook.
  let callSite: unknown
  Error.prepareStackTrace = (_, sites) => {
    callSite = Object.getPrototypeOf(sites[0])
  }
  void new Error().stack
  Error.prepareStackTrace = formatStack
  // vm2 hands back a wrapper of the hook, which is shared too.
  const globals = hardenRealm([sdk, callSite, formatStack, Error.prepareStackTrace])
  const library: Library = { sdk, globals, modules: new Map(), exportNames: new Map() }
  const jobs = new Map<number, Job>()
  let program: Load = { modules: [], steps: [], setting: undefined }
  let stepsJson = '[]'
  let current = 0
  let numbers = ''

  return {
    load(json): void {
      program = JSON.parse(json)
      stepsJson = JSON.stringify(program.steps)
      deepFreeze(program.setting, new Set([Object.prototype, Array.prototype]))
      library.modules.clear()
      library.exportNames = new Map([
        ...program.steps.map(({ rule }) => [rule, classNameOf(rule)] as const),
        ...program.modules.map(({ id, exportName }) => [id, exportName] as const),
      ])
      jobs.clear()
    },
    define(position, factory): void {
      const module = program.modules[position]
      if (module) library.modules.set(module.id, { ...module, factory })
    },
    turn(json, text): void {
      // The one setting that freezing leaves open, since vm2 keeps it behind an accessor.
      Error.prepareStackTrace = formatStack
      const turn: Turn = JSON.parse(json)
      current = turn.job
      if ('answers' in turn) {
        jobs.get(current)?.resume(turn.answers, textToNumbers(text))
        return
      }
      const note = (content: object): void => sendNote(JSON.stringify(content))
      const job = new Job({ library, steps: JSON.parse(stepsJson), setting: program.setting, note })
      jobs.set(current, job)
      job.start(turn.task, textToNumbers(text))
    },
    report(hasStrayRejection): string {
      const job = jobs.get(current)
      if (!job) throw new Error(`there is no job ${current}`)
      const { packet, ended } = job.report(hasStrayRejection)
      if (ended) jobs.delete(current)
      numbers = numbersToText(packet.numbers)
      return packet.json
    },
    takeNumbers(): string {
      const taken = numbers
      numbers = ''
      return taken
    },
  }
}
