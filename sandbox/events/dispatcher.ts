import { matches } from '../../domain/events/topics.ts'
import { cachedFilters } from './host.ts'
import type { Interpreter } from './interpreter.ts'
import type { Prelude } from './machine.ts'
import type { Answer, ChildReply, RuleEvent, Turn } from './protocol.ts'
import { type Progress, type Rule, RuleSet, Unsaved } from './rule-set.ts'
import { TopicCache } from './topic-cache.ts'

const TURN_MS = 250
const TURN_BYTES = 8 * 1024 * 1024
const TURN_OUTPUTS = 20_000
const MAX_ROUTES_KEPT = 50_000

/** Past either, a rule that is triggered by a consequence of its own message is taken to be in an endless loop. */
const LOOP = { depth: 100, messages: 10_000 }
const MAX_CHAIN_BYTES = 64 * 1024 * 1024

export interface Parent {
  note(note: unknown): void
  ask(question: Exclude<ChildReply, { type: 'result' | 'unsaved' }>): Answer
}

/** An event, and the rule's message that it is, if it is one. */
interface Link {
  event: RuleEvent
  depth: number
  rule?: string
  cause?: Link | undefined
}

interface Route {
  rules: Rule[]
  cached: boolean
}

/** The rules from `id` back round to `id`, if it is among the causes of `link`. */
function loopThrough(id: string, link: Link): string[] | undefined {
  const path = [id]
  for (let step: Link | undefined = link; step?.rule !== undefined; step = step.cause) {
    path.unshift(step.rule)
    if (step.rule === id) return path
  }
  return undefined
}

/** Hands each event to the rules that it triggers, and then their messages to the rules that those trigger. */
export class Dispatcher {
  readonly #set: RuleSet
  readonly #parent: Parent
  readonly #progress: Progress
  readonly #routes = new Map<string, Route>()
  #cache = new TopicCache([])
  #careful = false
  #lastHeard = 0
  #outputsTold = 0

  constructor(interpreter: Interpreter, prelude: Prelude, parent: Parent) {
    this.#parent = parent
    const progress: Progress = {
      event: -1,
      outputs: [],
      logs: [],
      bytes: 0,
      bans: [],
      announce: (rule) => this.#announce(rule),
      get: (path) => {
        const outputs = progress.outputs.slice(this.#outputsTold)
        this.#outputsTold = progress.outputs.length
        return parent.ask({ type: 'get', path, event: progress.event, outputs })
      },
    }
    this.#progress = progress
    this.#set = new RuleSet({ interpreter, prelude, progress, cached: (topic) => this.#cache.get(topic) })
  }

  take(turn: Turn): ChildReply {
    try {
      return this.#take(turn)
    } catch (error) {
      if (error instanceof Unsaved) return error.reply
      throw error
    }
  }

  #take({ program, variables, cache, events, bans, careful }: Turn): ChildReply {
    const progress = Object.assign(this.#progress, { event: -1, outputs: [], logs: [], bytes: 0, bans })
    const started = performance.now()
    this.#careful = careful
    this.#lastHeard = started
    this.#outputsTold = 0
    if (cache) this.#cache = new TopicCache(cache)
    if (program) {
      this.#set.adopt(program, variables ?? new Map())
      this.#routes.clear()
      const filters = program.rules.flatMap(cachedFilters)
      if (!program.ending) this.#cache.keepOnly((topic) => filters.some((filter) => matches(filter, topic)))
      this.#follow(this.#linksFrom(0, undefined))
    }
    for (const event of events) {
      progress.event++
      this.#follow([{ event, depth: 0 }])
      const isFull = progress.bytes > TURN_BYTES || progress.outputs.length + progress.logs.length > TURN_OUTPUTS
      if (isFull || performance.now() - started > TURN_MS) break
    }
    const reports = this.#set.takeReports()
    const { outputs, logs } = progress
    return { type: 'result', consumed: progress.event + 1, outputs, logs, reports, cache: this.#cache.takeChanges() }
  }

  #follow(chain: Link[]): void {
    const progress = this.#progress
    const bytesBefore = progress.bytes
    for (const [position, link] of chain.entries()) {
      for (const rule of this.#rulesFor(link.event)) {
        if (!rule.state) continue
        const isLong = link.depth >= LOOP.depth || position >= LOOP.messages
        const loop = isLong && loopThrough(rule.definition.id, link)
        if (loop) {
          const fault = `it triggers itself in an endless loop (${loop.join(' → ')}) on "${link.event[1]}"`
          this.#set.stop(rule, `${fault}: the limit is ${LOOP.depth} deep, or ${LOOP.messages} messages`)
          continue
        }
        const from = progress.outputs.length
        this.#set.execute(rule, link.event)
        if (progress.outputs.length === from) continue
        for (const next of this.#linksFrom(from, link)) chain.push(next)
        if (rule.state && progress.bytes - bytesBefore > MAX_CHAIN_BYTES)
          this.#set.stop(rule, `one event led to more than ${MAX_CHAIN_BYTES / 1024 / 1024} MB of messages`)
      }
    }
  }

  #linksFrom(position: number, cause: Link | undefined): Link[] {
    const depth = (cause?.depth ?? 0) + 1
    return this.#progress.outputs
      .slice(position)
      .map(([, rule, topic, payload]) => ({ event: ['MQTT', topic, payload], depth, rule, cause }))
  }

  /** Also caches the message, before any rule sees it. */
  #rulesFor([trigger, topic, payload]: RuleEvent): Rule[] {
    const { rules } = this.#set
    if (trigger === 'CRON') return [rules.get(topic) ?? []].flat()
    if (trigger === 'CFG-CHANGE')
      return [...rules.values()].filter(({ definition }) => definition.triggers['on-config-change'])
    const route = this.#routeOf(trigger === 'MQTT' ? 'on-publish' : 'on-pmq', topic)
    if (route.cached) this.#cache.set(topic, payload)
    return route.rules
  }

  #routeOf(kind: 'on-publish' | 'on-pmq', topic: string): Route {
    const known = this.#routes.get(kind + topic)
    if (known) return known
    const covers = (filters: string[] = []): boolean => filters.some((filter) => matches(filter, topic))
    const all = [...this.#set.rules.values()]
    const route = {
      rules: all
        .filter(({ definition }) => covers(definition.triggers[kind]))
        .sort((a, b) => (a.definition.id < b.definition.id ? -1 : 1)),
      cached: all.some(({ definition }) => covers(definition['cached-topics']?.[kind])),
    }
    if (this.#routes.size >= MAX_ROUTES_KEPT) this.#routes.clear()
    this.#routes.set(kind + topic, route)
    return route
  }

  // The parent kills a child that it has not heard from for long, so a long chain reports in between executions.
  #announce(rule: string): void {
    if (performance.now() - this.#lastHeard > TURN_MS) {
      this.#parent.ask({ type: 'busy' })
      this.#lastHeard = performance.now()
    }
    if (this.#careful) this.#parent.note({ rule, event: this.#progress.event })
  }
}
