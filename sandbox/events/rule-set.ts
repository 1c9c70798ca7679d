import { type Bytes, type LogLine, toBytes, toText } from '../../domain/events/messages.ts'
import { Zone } from '../../domain/time/zones.ts'
import { hostFunctions, luaText, moduleSource } from './host.ts'
import type { Interpreter, LuaValue } from './interpreter.ts'
import { type Entry, type LuaState, Machine, type Prelude } from './machine.ts'
import type { ActiveRule, Answer, Ban, ChildReply, Output, Program, Report, RuleEvent } from './protocol.ts'

const MEGABYTE = 1024 * 1024
const MAX_VARIABLES_MB = 16
const MAX_LOG_LENGTH = 8192
/** For one call of `rule`, `setup` or `cleanup`. */
const QUOTAS = { messages: 100_000, bytes: 32 * MEGABYTE, lines: 1000, reads: 1000 }
/** Loading a script and `setup` happen once, and may build tables that `rule` then uses. */
const MIN_START_TIME_MS = 1000

export interface Rule {
  definition: ActiveRule
  zone: Zone
  /** The names that it has passed to `require`. */
  required: Set<string>
  /** Absent once it is stopped, or if it could not start. */
  state: LuaState | undefined
}

/** The turn under way: what it has made so far, and its line to the parent. */
export interface Progress {
  /** The position of the event in hand; -1 during a change of program. */
  event: number
  outputs: Output[]
  logs: LogLine[]
  bytes: number
  bans: readonly Ban[]
  /** Called before each stretch of a rule's code. */
  announce(rule: string): void
  get(path: string): Answer
}

export class Unsaved extends Error {
  readonly reply: ChildReply

  constructor(rule: string, reason: string) {
    super(reason)
    this.reply = { type: 'unsaved', rule, reason: `its persistent variables cannot be saved: ${reason}` }
  }
}

/** The rules of one namespace, each in a Lua state of its own: starts, runs, saves and stops them. */
export class RuleSet {
  readonly rules = new Map<string, Rule>()
  readonly #machine: Machine
  readonly #progress: Progress
  readonly #reports = new Map<string, Report>()
  #variables = new Map<string, Bytes>()
  #program: Program = { rules: [], modules: new Map(), parameters: {} }
  #current: Rule | undefined
  #used = { messages: 0, bytes: 0, lines: 0, reads: 0 }

  constructor(options: {
    interpreter: Interpreter
    prelude: Prelude
    progress: Progress
    cached(topic: string): Bytes | undefined
  }) {
    const { interpreter, prelude, progress, cached } = options
    this.#progress = progress
    const host = hostFunctions({
      cached,
      rule: () => this.#executing(),
      program: () => this.#program,
      publish: (topic, payload) => this.#publish(topic, payload),
      log: (severity, text) => {
        const { id } = this.#executing().definition
        if (++this.#used.lines <= QUOTAS.lines) this.#log(id, severity, text)
        if (this.#used.lines === QUOTAS.lines + 1) this.#log(id, 'WARNING', 'further lines of this call are left out')
      },
      get: (path) => {
        if (++this.#used.reads > QUOTAS.reads)
          this.#machine.stop(`it read the store over ${QUOTAS.reads} times in one call`)
        return this.#machine.stopping ? { fault: 'stopped' } : this.#machine.uncharged(() => progress.get(path))
      },
    })
    this.#machine = new Machine(interpreter, prelude, host)
  }

  /** Cleans up the rules that have gone or changed, and sets up those that are new or changed. */
  adopt(program: Program, variables: Map<string, Bytes>): void {
    const before = this.#program
    this.#variables = variables
    const versions = new Map(program.rules.map(({ id, version }) => [id, version]))
    for (const [id, rule] of this.rules) {
      const sameModules = [...rule.required].every((name) => moduleSource(before, name) === moduleSource(program, name))
      if (sameModules && versions.get(id) === rule.definition.version) continue
      this.#call(rule, 'cleanup', [])
      this.#close(rule)
      this.rules.delete(id)
    }
    this.#program = program
    for (const definition of program.rules) if (!this.rules.has(definition.id)) this.#start(definition)
  }

  execute(rule: Rule, [trigger, topic, payload]: RuleEvent): void {
    if (!rule.state) return
    const message = trigger === 'MQTT' || trigger === 'PMQ' ? [toBytes(topic), payload] : []
    this.#progress.announce(rule.definition.id)
    this.#machine.call(rule.state, 'receive', [trigger, ...message])
    this.#reportOf(rule).executions++
    this.#call(rule, 'rule', [])
  }

  /** Takes a rule out of service, to be blacklisted. */
  stop(rule: Rule, reason: string): void {
    this.#reportOf(rule).stopped = reason
    this.#log(rule.definition.id, 'ERROR', `The rule is blacklisted: ${reason}`)
    this.#close(rule)
    this.rules.delete(rule.definition.id)
  }

  /** What each rule that was called has done since the last time. */
  takeReports(): Report[] {
    for (const id of this.#reports.keys()) this.#save(this.rules.get(id))
    const reports = [...this.#reports.values()]
    this.#reports.clear()
    return reports
  }

  #start(definition: ActiveRule): void {
    const { id, source, timezone = 'UTC' } = definition
    const state = this.#machine.open()
    const rule: Rule = { definition, zone: new Zone(timezone), required: new Set(), state }
    this.rules.set(id, rule)
    this.#machine.call(state, 'restore', [this.#variables.get(id) ?? '{}'])
    const fault = this.#call(rule, 'load', [luaText(source), toBytes(id)]) ?? this.#call(rule, 'setup', [])
    this.#reportOf(rule).startError = fault ?? null
    if (fault) this.#close(rule)
  }

  /** Returns the error, if the rule raised one. */
  #call(rule: Rule, entry: Entry, args: LuaValue[]): string | undefined {
    const { id, max_exec_time } = rule.definition
    const progress = this.#progress
    if (!rule.state) return undefined
    const ban = progress.bans.find(({ rule: banned, event }) => banned === id && event <= progress.event)
    if (ban) return void this.stop(rule, ban.reason)
    const report = this.#reportOf(rule)
    if (entry !== 'rule') progress.announce(id)
    this.#current = rule
    this.#used = { messages: 0, bytes: 0, lines: 0, reads: 0 }
    const timeLimit = entry === 'rule' ? max_exec_time : Math.max(max_exec_time, MIN_START_TIME_MS)
    const ending = this.#machine.call(rule.state, entry, args, timeLimit)
    if (ending.kind === 'returned') return undefined
    // A rule that is on its way out is not blacklisted: the entry would hit the version that replaces it.
    if (ending.kind === 'stopped' && entry !== 'cleanup') return void this.stop(rule, ending.reason)
    report.errors++
    report.lastError =
      ending.kind === 'error'
        ? toText(ending.message.slice(0, MAX_LOG_LENGTH))
        : `cleanup was stopped: ${ending.reason}`
    this.#log(id, 'ERROR', report.lastError)
    return report.lastError
  }

  #save(rule: Rule | undefined): void {
    if (!rule?.state) return
    const { id } = rule.definition
    this.#progress.announce(id)
    const ending = this.#machine.call(rule.state, 'save', [])
    if (ending.kind !== 'returned') throw new Unsaved(id, ending.kind === 'error' ? ending.message : ending.reason)
    const variables = String(ending.value)
    if (variables.length > MAX_VARIABLES_MB * MEGABYTE) throw new Unsaved(id, `they exceed ${MAX_VARIABLES_MB} MB`)
    if (variables === (this.#variables.get(id) ?? '{}')) return
    this.#variables.set(id, variables)
    this.#reportOf(rule).variables = variables
  }

  #close(rule: Rule): void {
    this.#save(rule)
    if (rule.state) this.#machine.close(rule.state)
    rule.state = undefined
  }

  #publish(topic: string, payload: Bytes): void {
    const progress = this.#progress
    const bytes = topic.length + payload.length
    this.#used.bytes += bytes
    if (++this.#used.messages > QUOTAS.messages || this.#used.bytes > QUOTAS.bytes)
      this.#machine.stop(`it published over ${QUOTAS.messages} messages or ${QUOTAS.bytes / MEGABYTE} MB in one call`)
    if (this.#machine.stopping) return
    progress.bytes += bytes
    progress.outputs.push([progress.event, this.#executing().definition.id, topic, payload])
  }

  #log(id: string, severity: string, text: string): void {
    const kept = text.slice(0, MAX_LOG_LENGTH)
    this.#progress.bytes += kept.length
    this.#progress.logs.push([id, Date.now(), severity, kept])
  }

  #executing(): Rule {
    if (!this.#current) throw new Error('No rule is executing')
    return this.#current
  }

  #reportOf({ definition: { id } }: Rule): Report {
    const report = this.#reports.get(id) ?? { rule: id, executions: 0, errors: 0 }
    this.#reports.set(id, report)
    return report
  }
}
