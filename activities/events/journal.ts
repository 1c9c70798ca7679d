import { type Database, LATEST } from '../../clickhouse/connection/database.ts'
import {
  type Effects,
  insertCommit,
  pruneCommits,
  readCommits,
  readHead,
  readState,
} from '../../clickhouse/events/commits.ts'
import { applyEffects } from '../../clickhouse/events/effects.ts'
import { readMark, writeMark } from '../../clickhouse/events/marks.ts'
import type { EventContext } from './context.ts'

const COMMITS_PER_BASE = 200
const BYTES_PER_BASE = 64 * 1024 * 1024
/** More positions than an engine can use in the moment in which it is taken over. */
const EPOCH_GAP = 1000
const OUTAGE_PATIENCE_US = 7 * 86_400e6
const WARNING_INTERVAL_MS = 10_000

export class Superseded extends Error {
  constructor() {
    super('Another worker has taken over these event rules')
  }
}

/**
 * An engine's durable state, and the one way to change it. A new engine says that it takes over and then reads the
 * last commit; an old one writes a commit and then looks for a successor. So a commit that has any effect is one that
 * every successor builds on, even while two engines run side by side.
 */
export class Journal {
  readonly epoch: number
  readonly #context: EventContext
  readonly #namespace: string
  readonly #state: Map<string, string>
  #changes = new Map<string, string | null>()
  #position: number
  #base = 0
  #bytesSinceBase = 0
  #version = 0
  #effects: Promise<void> = Promise.resolve()
  #lastWarning = 0

  private constructor(context: EventContext, namespace: string, epoch: number, state: Map<string, string>) {
    this.#context = context
    this.#namespace = namespace
    this.epoch = epoch
    this.#position = epoch
    this.#state = state
  }

  static async takeOver(context: EventContext, namespace: string): Promise<Journal> {
    const { db } = context
    const epoch = await nextEpoch(db, namespace)
    await writeMark(db, { namespace, name: 'engine', version: epoch, value: '' })
    const head = await readHead(db, namespace)
    if (head.position >= epoch) throw new Superseded()
    const journal = new Journal(context, namespace, epoch, await readState(db, { namespace, head }))
    // The effects of each commit are complete before the next is written, so only the last can be unfinished.
    for (const last of await readCommits(db, { namespace, after: Math.max(head.position - 1, 0), limit: 1 })) {
      journal.#version = last.version
      await journal.#apply(last)
    }
    return journal
  }

  get(key: string): string | undefined {
    return this.#state.get(key)
  }

  /** The entries whose keys start with `prefix`, without it. */
  under(prefix: string): Map<string, string> {
    const entries = [...this.#state].filter(([key]) => key.startsWith(prefix))
    return new Map(entries.map(([key, value]) => [key.slice(prefix.length), value]))
  }

  /** Takes effect with the next commit. Null removes the key. */
  set(key: string, value: string | null): void {
    if (value === (this.#state.get(key) ?? null)) return
    this.#changes.set(key, value)
    this.#bytesSinceBase += key.length + (value?.length ?? 0)
    if (value === null) this.#state.delete(key)
    else this.#state.set(key, value)
  }

  /** Stores the state together with these messages, and starts on their effects. */
  async commit({ version, messages, logs }: Omit<Effects, 'position'>): Promise<void> {
    if (this.#changes.size + messages.length + logs.length === 0) return
    const { db, events } = this.#context
    const namespace = this.#namespace
    const position = ++this.#position
    if (position - this.#base >= COMMITS_PER_BASE || this.#bytesSinceBase > BYTES_PER_BASE) {
      this.#base = position
      this.#bytesSinceBase = 0
    }
    const state = this.#base === position ? this.#state : this.#changes
    this.#changes = new Map()
    this.#version = Math.max(version, this.#version + 1)
    const effects = { position, version: this.#version, messages, logs }
    await this.#effects
    await insertCommit(db, namespace, { ...effects, base: this.#base, state })
    this.#effects = this.#confirm(effects)
    // Whoever waits for the effects next gets the failure.
    this.#effects.catch(() => events.bells.ring(namespace, 'work'))
  }

  /** Resolves once the store shows all that has been committed. */
  settled(): Promise<void> {
    return this.#effects
  }

  /** Deletes the commits older than `before` that nothing needs any more. */
  async prune(before: number): Promise<void> {
    const { db } = this.#context
    const namespace = this.#namespace
    await this.#effects
    const served = Number((await readMark(db, { namespace, name: 'outside' }))?.value ?? LATEST)
    await pruneCommits(db, { namespace, base: this.#base, before, served, patience: OUTAGE_PATIENCE_US })
  }

  async #confirm(effects: Effects): Promise<void> {
    const { db, events } = this.#context
    const namespace = this.#namespace
    if ((await readMark(db, { namespace, name: 'engine' }))?.version !== this.epoch) throw new Superseded()
    events.bells.ring(namespace, 'commit')
    await this.#apply(effects)
  }

  async #apply(effects: Effects): Promise<void> {
    const namespace = this.#namespace
    const misfits = await applyEffects(this.#context, namespace, effects)
    if (misfits.length === 0 || Date.now() - this.#lastWarning < WARNING_INTERVAL_MS) return
    this.#lastWarning = Date.now()
    this.#context.log.warn(
      { namespace, count: misfits.length, ...misfits[0] },
      'Measurements could not be stored as readings; GET /v1/events/measurements lists them',
    )
  }
}

/** ClickHouse's time, unless that has been set back. */
async function nextEpoch(db: Database, namespace: string): Promise<number> {
  const [now, claim, head] = await Promise.all([
    db.nextVersion(),
    readMark(db, { namespace, name: 'engine' }),
    readHead(db, namespace),
  ])
  return Math.max(now, (claim?.version ?? 0) + EPOCH_GAP, head.position + EPOCH_GAP)
}
