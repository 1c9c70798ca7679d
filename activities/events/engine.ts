import { setTimeout } from 'node:timers/promises'
import { readOutlook } from '../../clickhouse/events/definitions.ts'
import { parseActivity } from '../../domain/events/activity.ts'
import { STATE } from '../../domain/events/engine.ts'
import { toBytes, toText } from '../../domain/events/messages.ts'
import { BUSINESS_PARAMETERS, EVENT_RULES } from '../../domain/kinds.ts'
import type { Program, Report, RuleEvent, TurnResult } from '../../sandbox/events/protocol.ts'
import { LuaRunner } from '../../sandbox/events/runner.ts'
import { Backlog, type Entry } from './backlog.ts'
import type { EventContext, Signals } from './context.ts'
import { Journal, Superseded } from './journal.ts'
import { Rulebook } from './rulebook.ts'
import { StoreView } from './store-view.ts'
import { Transcript } from './transcript.ts'

const MAX_EVENTS = 10_000
/** Under a steady stream, a round waits for more to gather: each costs a few inserts, however little it holds. */
const ROUND = { leastMs: 40, msPerEvent: 0.2, mostMs: 150 }
const IDLE_MS = 30_000
const PRUNE_INTERVAL_MS = 10 * 60_000
const KEPT_US = 3600e6

/** Works through one namespace's inbox. Each round runs the rules on a batch and commits all that came of it. */
class Engine {
  readonly #context: EventContext
  readonly #namespace: string
  readonly #journal: Journal
  readonly #backlog: Backlog
  readonly #rulebook: Rulebook
  readonly #runner = new LuaRunner()
  #isLuaRunning = false
  #now = 0
  #lastBatch = 0

  constructor(context: EventContext, namespace: string, journal: Journal) {
    this.#context = context
    this.#namespace = namespace
    this.#journal = journal
    this.#backlog = new Backlog(context.db, namespace, journal)
    this.#rulebook = new Rulebook(context, namespace, journal)
  }

  async run({ stopping, cancelled }: Signals): Promise<'idle' | 'stopped'> {
    const ending = AbortSignal.any([stopping, cancelled])
    const bell = this.#context.events.bells.listen(this.#namespace, 'work')
    try {
      await this.#rulebook.load()
      await this.#look()
      await this.#turn([])
      let lastWork = Date.now()
      let lastPruned = lastWork
      while (!ending.aborted) {
        const started = Date.now()
        const hasWorked = await this.#round()
        if (hasWorked) lastWork = Date.now()
        else if (!this.#isLuaRunning && Date.now() - lastWork > IDLE_MS) {
          await this.#prune()
          return 'idle'
        } else await this.#journal.settled()
        if (Date.now() - lastPruned > PRUNE_INTERVAL_MS) {
          await this.#prune()
          lastPruned = Date.now()
        }
        if (this.#backlog.isBehind || this.#rulebook.isBehind) continue
        if (hasWorked) await this.#letGather(started)
        await bell.wait(ending)
      }
      cancelled.throwIfAborted()
      await this.#look()
      await this.#turn([], { program: { ...this.#rulebook.program, rules: [], ending: true } })
      await this.#journal.settled()
      return 'stopped'
    } finally {
      bell.close()
      await this.#runner.close()
    }
  }

  /** Waits out the rest of a round that began at `started`. */
  #letGather(started: number): Promise<void> {
    const roundMs = Math.min(ROUND.leastMs + this.#lastBatch * ROUND.msPerEvent, ROUND.mostMs)
    return setTimeout(Math.min(Math.max(0, started + roundMs - Date.now()), roundMs))
  }

  /** Checks that no other engine has taken over, and returns the fingerprint of the definitions. */
  async #look(): Promise<string> {
    const { now, epoch, fingerprint } = await readOutlook(this.#context.db, this.#namespace)
    if (epoch !== this.#journal.epoch) throw new Superseded()
    this.#now = now
    return fingerprint
  }

  /** Returns whether there was anything to do. */
  async #round(): Promise<boolean> {
    // In this order, a definition that was stored before a message is always seen along with it.
    const waiting = await this.#backlog.peek()
    const change = await this.#rulebook.nextChange(await this.#look())
    const due = waiting.slice(0, MAX_EVENTS)
    const cut = change ? due.findIndex(({ row }) => row.version > change.version) : -1
    const entries = cut < 0 ? due : due.slice(0, cut)
    this.#lastBatch = entries.length
    if (entries.length > 0) {
      await this.#turn(entries)
      return true
    }
    if (!change) return false
    // A message from before the change may have been stored since the inbox was read.
    if (waiting.length === 0 && (await this.#backlog.peek()).length > 0) return true
    await this.#rulebook.apply(change)
    await this.#turn([], { parametersChanged: change.kind === BUSINESS_PARAMETERS.name, changed: change })
    return true
  }

  async #turn(
    entries: readonly Entry[],
    options: { program?: Program; parametersChanged?: boolean; changed?: { kind: string; id: string } } = {},
  ): Promise<void> {
    const journal = this.#journal
    const { program = this.#rulebook.program, parametersChanged, changed } = options
    const transcript = new Transcript(entries, this.#wanted())
    const result = await this.#execute(
      program,
      parametersChanged ? [['CFG-CHANGE', '', '']] : transcript.events,
      transcript,
    )
    const done = this.#backlog.advance(transcript.entriesBefore(result.consumed))
    for (const { arrival } of done)
      if (arrival.origin === 'tick' && this.#isNewTick(arrival))
        journal.set(STATE.tick + arrival.topic, arrival.payload)
    for (const [topic, payload] of result.cache) journal.set(STATE.cache + topic, payload)
    for (const report of result.reports) await this.#record(report)
    if (changed?.kind === EVENT_RULES.name && !this.#rulebook.has(changed.id))
      for (const prefix of [STATE.variables, STATE.activity, STATE.tick]) journal.set(prefix + changed.id, null)
    const messages = transcript.messages(result.outputs, result.consumed)
    await journal.commit({ version: this.#now, messages, logs: result.logs })

    const awaited = done.filter(({ arrival }) => arrival.origin === 'http')
    for (const { row } of awaited) journal.set(STATE.settled + row.stream, journal.get(STATE.read + row.stream) ?? null)
    if (awaited.length > 0) await journal.commit({ version: this.#now, messages: [], logs: [] })
  }

  /** Leaves out what has been seen before: a message whose acknowledgement was lost, and a tick that was retried. */
  #wanted(): (entry: Entry) => boolean {
    const ticks = new Set<string>()
    return ({ arrival }) => {
      if (arrival.origin !== 'tick') return !this.#backlog.isRepeat(arrival)
      const key = `${arrival.payload}/${arrival.topic}`
      const isFirst = !ticks.has(key)
      ticks.add(key)
      return isFirst && this.#isNewTick(arrival)
    }
  }

  #isNewTick({ topic, payload }: Entry['arrival']): boolean {
    return Number(payload) > Number(this.#journal.get(STATE.tick + topic) ?? 0)
  }

  async #execute(program: Program, events: RuleEvent[], transcript: Transcript): Promise<TurnResult> {
    if (program.rules.length === 0 && !this.#isLuaRunning)
      return { type: 'result', consumed: events.length, outputs: [], logs: [], reports: [], cache: new Map() }
    const journal = this.#journal
    const result = await this.#runner.take({
      program,
      events,
      memory: () => ({ variables: journal.under(STATE.variables), cache: journal.under(STATE.cache) }),
      reader: () => {
        const view = new StoreView(this.#context.db, this.#namespace)
        let told = 0
        return async ({ path, event, outputs }) => {
          await journal.settled()
          for (const message of transcript.messages(outputs, event + 1, told)) view.note(message)
          told = event + 1
          return view.get(path)
        }
      },
    })
    this.#isLuaRunning = program.rules.length > 0
    if (!this.#isLuaRunning) await this.#runner.close()
    return result
  }

  async #record({ rule, executions, errors, lastError, startError, stopped, variables }: Report): Promise<void> {
    const journal = this.#journal
    const before = parseActivity(toText(journal.get(STATE.activity + rule) ?? '{}'))
    const after = {
      executions: before.executions + executions,
      errors: before.errors + errors,
      lastError: stopped ?? lastError ?? before.lastError,
      lastExecution: executions > 0 ? Date.now() : before.lastExecution,
      startError: startError === undefined ? before.startError : startError,
    }
    journal.set(STATE.activity + rule, toBytes(JSON.stringify(after)))
    if (variables !== undefined) journal.set(STATE.variables + rule, variables)
    if (stopped) await this.#rulebook.blacklist(rule, stopped)
  }

  async #prune(): Promise<void> {
    await this.#journal.prune(this.#now - KEPT_US)
    await this.#backlog.prune(this.#now - KEPT_US)
    await this.#journal.commit({ version: this.#now, messages: [], logs: [] })
    await this.#journal.settled()
  }
}

/** Ends by itself only once the namespace has no rule and nothing has arrived for a while. */
export async function runEngine(
  context: EventContext,
  namespace: string,
  signals: Signals,
): Promise<'idle' | 'stopped'> {
  return new Engine(context, namespace, await Journal.takeOver(context, namespace)).run(signals)
}
