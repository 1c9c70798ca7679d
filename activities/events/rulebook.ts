import { listRevisions, type Revision, readRevisions } from '../../clickhouse/events/definitions.ts'
import { EVENTS_AUTHOR } from '../../clickhouse/events/effects.ts'
import { beginChanges, commit } from '../../clickhouse/writes/commit.ts'
import type { DefinitionKind } from '../../domain/definitions.ts'
import { disables } from '../../domain/events/definitions.ts'
import { STATE } from '../../domain/events/engine.ts'
import { BLACKLIST, BUSINESS_PARAMETERS, EVENT_RULES, LUA_MODULES, PARAMETERS_ID } from '../../domain/kinds.ts'
import type { Program } from '../../sandbox/events/protocol.ts'
import type { EventContext } from './context.ts'
import type { Journal } from './journal.ts'

const keyOf = ({ kind, id }: Omit<Revision, 'version'>): string => `${STATE.applied}${kind}/${id}`

/**
 * The definitions in force for an engine. Each change takes its place among the messages by its time, so a message
 * meets the rules and parameters that stood when it arrived, however far behind the engine is.
 */
export class Rulebook {
  readonly #context: EventContext
  readonly #namespace: string
  readonly #journal: Journal
  readonly #inForce = new Map<string, Revision & { body: string }>()
  #pending: Revision[] = []
  #fingerprint = ''
  #program: Program | undefined

  constructor(context: EventContext, namespace: string, journal: Journal) {
    this.#context = context
    this.#namespace = namespace
    this.#journal = journal
  }

  async load(): Promise<void> {
    await this.#read([...this.#journal.under(STATE.applied).values()].map(Number))
  }

  /** The same object for as long as nothing changes. */
  get program(): Program {
    this.#program ??= this.#compile()
    return this.#program
  }

  /** Whether a change is known to be waiting. */
  get isBehind(): boolean {
    return this.#pending.length > 0
  }

  has(rule: string): boolean {
    return this.#inForce.has(keyOf({ kind: EVENT_RULES.name, id: rule }))
  }

  /** The oldest change that is not in force yet. */
  async nextChange(fingerprint: string): Promise<Revision | undefined> {
    if (fingerprint !== this.#fingerprint) this.#pending = await listRevisions(this.#context.db, this.#namespace)
    this.#fingerprint = fingerprint
    this.#pending = this.#pending.filter((change) => change.version > Number(this.#journal.get(keyOf(change)) ?? 0))
    return this.#pending[0]
  }

  async apply(change: Revision): Promise<void> {
    this.#journal.set(keyOf(change), String(change.version))
    await this.#read([change.version])
  }

  /** Stores an entry for the version of the rule that is in force, and puts it into force at once. */
  async blacklist(id: string, reason: string): Promise<void> {
    const namespace = this.#namespace
    const ruleVersion = this.#inForce.get(keyOf({ kind: EVENT_RULES.name, id }))?.version
    if (ruleVersion === undefined) return
    const changes = await beginChanges(this.#context.db, namespace, EVENTS_AUTHOR)
    changes.define(BLACKLIST, id, { reason: reason.slice(0, 2000), ruleVersion })
    await commit(this.#context, changes)
    await this.apply({ kind: BLACKLIST.name, id, version: changes.version })
    this.#context.log.error({ namespace, rule: id }, `An event rule is blacklisted: ${reason}`)
  }

  async #read(versions: number[]): Promise<void> {
    for (const revision of await readRevisions(this.#context.db, this.#namespace, versions)) {
      const key = keyOf(revision)
      if (this.#journal.get(key) !== String(revision.version)) continue
      if (revision.body === 'null') this.#inForce.delete(key)
      else this.#inForce.set(key, revision)
    }
    this.#program = undefined
  }

  #all<Body>(kind: DefinitionKind<Body>): Map<string, { version: number; body: Body }> {
    const revisions = [...this.#inForce.values()].filter((revision) => revision.kind === kind.name)
    return new Map(
      revisions.map(({ id, version, body }) => [id, { version, body: kind.schema.parse(JSON.parse(body)) }]),
    )
  }

  #compile(): Program {
    const blacklist = this.#all(BLACKLIST)
    const { defaults } = this.#context.events
    const rules = [...this.#all(EVENT_RULES)]
      .filter(([id, { version }]) => !disables(blacklist.get(id)?.body, version))
      .map(([id, { version, body }]) => ({ ...defaults, ...body, id, version }))
    return {
      rules,
      modules: new Map([...this.#all(LUA_MODULES)].map(([id, { body }]) => [id, body.source])),
      parameters: this.#all(BUSINESS_PARAMETERS).get(PARAMETERS_ID)?.body ?? {},
    }
  }
}
