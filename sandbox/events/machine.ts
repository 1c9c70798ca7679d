import { LuaReturn } from 'wasmoon'
import type { Bytes } from '../../domain/events/messages.ts'
import type { HostFunction, Interpreter, LuaValue } from './interpreter.ts'

export const RULE_MEMORY_MB = 64

const RULE_MEMORY_BYTES = RULE_MEMORY_MB * 1024 * 1024
const COUNT_HOOK = 8
const INSTRUCTIONS_PER_CHECK = 10_000
const CLOCK_SAMPLE_MS = 2
/** Where a state's stack keeps the table of entry points. */
const ENTRIES = 3

export type Prelude = Record<'json' | 'library' | 'gwa', Bytes>
export type Entry = 'restore' | 'save' | 'load' | 'setup' | 'receive' | 'rule' | 'cleanup'

export type Ending =
  { kind: 'returned'; value: LuaValue } | { kind: 'error'; message: Bytes } | { kind: 'stopped'; reason: string }

/** One rule's own Lua: its globals, its locals and its memory. */
export interface LuaState {
  pointer: number
  bytes: number
}

function processorMs(): number {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

/** Runs calls into rules' states, one at a time, within limits of time and memory. */
export class Machine {
  readonly #interpreter: Interpreter
  readonly #prelude: Prelude
  readonly #host: [string, number][]
  readonly #allocator: number
  readonly #hook: number
  #state: LuaState = { pointer: 0, bytes: 0 }
  #memoryLimit = Number.POSITIVE_INFINITY
  #timeLimit = Number.POSITIVE_INFINITY
  #started = 0
  #sample = { wall: 0, processor: 0 }
  #stopReason: string | undefined

  constructor(interpreter: Interpreter, prelude: Prelude, host: Record<string, HostFunction>) {
    this.#interpreter = interpreter
    this.#prelude = prelude
    this.#host = Object.entries(host).map(([name, callback]) => [name, interpreter.wrap(callback)])
    this.#allocator = interpreter.c.addFunction(
      (_, block, before, after) => this.#allocate(block, before, after),
      'iiiii',
    )
    this.#hook = interpreter.c.addFunction((thread) => this.#check(thread), 'vii')
  }

  open(): LuaState {
    const { lua, c } = this.#interpreter
    const state = { pointer: 0, bytes: 0 }
    this.#state = state
    state.pointer = lua.lua_newstate(this.#allocator, null)
    const { pointer } = state
    lua.luaL_openlibs(pointer)
    lua.lua_createtable(pointer, 0, this.#host.length)
    for (const [name, address] of this.#host) {
      lua.lua_pushcclosure(pointer, address, 0)
      lua.lua_setfield(pointer, 1, name)
    }
    // Each part is handed the host's functions and what the parts before it have returned.
    for (const part of ['json', 'library', 'gwa'] as const) {
      const count = c._lua_gettop(pointer)
      const fault = this.#interpreter.compile(pointer, this.#prelude[part], `meterloom.${part}`)
      for (let index = 1; index <= count; index++) lua.lua_pushvalue(pointer, index)
      if (fault || c._lua_pcallk(pointer, count, -1, 0, 0, 0) !== LuaReturn.Ok)
        throw new Error(fault ?? String(this.#interpreter.read(pointer, -1)))
    }
    return state
  }

  close(state: LuaState): void {
    this.#state = state
    this.#interpreter.lua.lua_close(state.pointer)
  }

  /** With `timeLimit`, the call is the rule's own doing and is held to the limits. */
  call(state: LuaState, entry: Entry, args: readonly LuaValue[], timeLimit?: number): Ending {
    const interpreter = this.#interpreter
    const { c } = interpreter
    const { pointer } = state
    this.#state = state
    c._lua_getfield(pointer, ENTRIES, interpreter.name(entry))
    for (const value of args) interpreter.push(pointer, value)
    if (timeLimit !== undefined) this.#startLimits(pointer, timeLimit)
    const status = c._lua_pcallk(pointer, args.length, 1, 0, 0, 0)
    if (status === LuaReturn.ErrorMem) this.stop(`it needed more than ${RULE_MEMORY_MB} MB of memory`)
    if (timeLimit !== undefined) this.#endLimits(pointer)
    const value = interpreter.read(pointer, -1)
    c._lua_settop(pointer, ENTRIES)
    const reason = this.#stopReason
    this.#stopReason = undefined
    if (reason) return { kind: 'stopped', reason }
    if (status === LuaReturn.Ok) return { kind: 'returned', value }
    return { kind: 'error', message: String(value ?? 'an error that is not text') }
  }

  /** Ends the call under way, in a manner that `pcall` cannot undo. */
  stop(reason: string): void {
    this.#stopReason ??= reason
  }

  get stopping(): boolean {
    return this.#stopReason !== undefined
  }

  /** Does the host's work without charging its time to the rule. */
  uncharged<Result>(work: () => Result): Result {
    const before = processorMs()
    const result = work()
    this.#sample.processor += processorMs() - before
    return result
  }

  #startLimits(pointer: number, timeLimit: number): void {
    this.#started = performance.now()
    if (this.#started - this.#sample.wall > CLOCK_SAMPLE_MS)
      this.#sample = { wall: this.#started, processor: processorMs() }
    this.#timeLimit = timeLimit
    this.#memoryLimit = RULE_MEMORY_BYTES
    this.#interpreter.c._lua_sethook(pointer, this.#hook, COUNT_HOOK, INSTRUCTIONS_PER_CHECK)
  }

  #endLimits(pointer: number): void {
    this.#checkTime()
    this.#timeLimit = Number.POSITIVE_INFINITY
    this.#memoryLimit = Number.POSITIVE_INFINITY
    this.#interpreter.c._lua_sethook(pointer, 0, 0, 0)
  }

  // Processor time, so that a busy machine gets no rule blacklisted. It is dear to read, and never ahead of the clock.
  #checkTime(): void {
    if (performance.now() - this.#started <= this.#timeLimit) return
    const used = processorMs() - this.#sample.processor - (this.#started - this.#sample.wall)
    if (used > this.#timeLimit) this.stop(`it ran for longer than its max_exec_time of ${this.#timeLimit} ms`)
  }

  #check(thread: number): void {
    if (!this.#stopReason) this.#checkTime()
    if (!this.#stopReason) return
    const { c } = this.#interpreter
    // From now on every instruction fails, so whatever catches this error fails in turn.
    c._lua_sethook(thread, this.#hook, COUNT_HOOK, 1)
    c._lua_pushnil(thread)
    c._lua_error(thread)
  }

  #allocate(block: number, before: number, after: number): number {
    const { c } = this.#interpreter
    const state = this.#state
    const growth = (after >>> 0) - (block === 0 ? 0 : before)
    if (growth > 0 && state.bytes + growth > this.#memoryLimit) return 0
    if (after === 0) c._free(block)
    const moved = after === 0 ? 0 : c._realloc(block, after)
    if (after === 0 || moved !== 0) state.bytes += growth
    return moved
  }
}
