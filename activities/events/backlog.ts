import type { Database } from '../../clickhouse/connection/database.ts'
import { type InboxRow, pruneInbox, ROWS_PER_STREAM, readEarlier, readInbox } from '../../clickhouse/events/inbox.ts'
import { formatCursor, parseCursor, STATE } from '../../domain/events/engine.ts'
import type { Arrival } from '../../domain/events/messages.ts'
import type { Journal } from './journal.ts'

/** Half of MQTT's packet ids: further back, a sender may have used the same id for another message. */
const REPEAT_WINDOW = 32_768

/** An arrival and its place in the inbox. */
export interface Entry {
  arrival: Arrival
  row: InboxRow
  offset: number
}

/** Merges the streams by time. It stops where a stream may have more rows than were read, which could come first. */
function inOrder(rows: readonly InboxRow[]): InboxRow[] {
  const streams = new Map<number, InboxRow[]>()
  for (const row of rows) streams.set(row.stream, [...(streams.get(row.stream) ?? []), row])
  const queues = [...streams.values()].map((queue) => ({ queue, isCut: queue.length === ROWS_PER_STREAM }))
  const timeOf = ({ queue }: { queue: InboxRow[] }): number => queue[0]?.version ?? Number.MAX_VALUE
  const ordered: InboxRow[] = []
  for (;;) {
    const [first] = queues.sort((a, b) => timeOf(a) - timeOf(b))
    const row = first?.queue.shift()
    if (row) ordered.push(row)
    if (!row || (first?.isCut && first.queue.length === 0)) return ordered
  }
}

/** The unread part of a namespace's inbox, a piece at a time. */
export class Backlog {
  readonly #db: Database
  readonly #namespace: string
  readonly #journal: Journal
  readonly #repeats = new WeakSet<Arrival>()
  #entries: Entry[] = []
  #mayHaveMore = false

  constructor(db: Database, namespace: string, journal: Journal) {
    this.#db = db
    this.#namespace = namespace
    this.#journal = journal
  }

  /** Whether more is known to be waiting. */
  get isBehind(): boolean {
    return this.#entries.length > 0 || this.#mayHaveMore
  }

  /** The next entries, oldest first. */
  async peek(): Promise<readonly Entry[]> {
    if (this.#entries.length > 0) return this.#entries
    const rows = await readInbox(this.#db, this.#namespace, this.#nexts())
    this.#mayHaveMore = rows.length >= ROWS_PER_STREAM
    for (const row of inOrder(rows)) {
      const cursor = parseCursor(this.#journal.get(STATE.read + row.stream))
      const from = cursor.sequence === row.sequence ? cursor.offset : 0
      await this.#findRepeats(row)
      for (const [offset, arrival] of row.arrivals.entries())
        if (offset >= from) this.#entries.push({ arrival, row, offset })
    }
    return this.#entries
  }

  /** Whether it was stored before, and sent again only because its acknowledgement was lost. */
  isRepeat(arrival: Arrival): boolean {
    return arrival.resent === true && this.#repeats.has(arrival)
  }

  /** Notes in the journal that the first `count` entries are dealt with. */
  advance(count: number): Entry[] {
    const done = this.#entries.splice(0, count)
    for (const [index, { row, offset }] of done.entries()) {
      if (done[index + 1]?.row === row) continue
      const { sequence } = row
      const next =
        offset + 1 < row.arrivals.length ? { sequence, offset: offset + 1 } : { sequence: sequence + 1, offset: 0 }
      this.#journal.set(STATE.read + row.stream, formatCursor(next))
    }
    return done
  }

  /** Deletes what is read and older than `before`, and forgets the streams of which nothing was left. */
  async prune(before: number): Promise<void> {
    const nexts = this.#nexts()
    const streams = await pruneInbox(this.#db, { namespace: this.#namespace, nexts, before })
    for (const stream of nexts.keys())
      if (!streams.has(stream))
        for (const prefix of [STATE.read, STATE.settled]) this.#journal.set(prefix + stream, null)
  }

  #nexts(): Map<number, number> {
    const cursors = [...this.#journal.under(STATE.read)]
    return new Map(cursors.map(([stream, cursor]) => [Number(stream), parseCursor(cursor).sequence]))
  }

  async #findRepeats(row: InboxRow): Promise<void> {
    const senders = [...new Set(row.arrivals.filter(({ resent }) => resent).map(({ sender = '' }) => sender))]
    if (senders.length === 0) return
    const earlier = await readEarlier(this.#db, { namespace: this.#namespace, row, senders, count: REPEAT_WINDOW })
    const lastUse = new Map<string, Arrival>()
    for (const arrival of [...earlier, ...row.arrivals]) {
      const key = `${arrival.packetId}/${arrival.sender}`
      const twin = lastUse.get(key)
      if (arrival.resent && twin?.topic === arrival.topic && twin.payload === arrival.payload)
        this.#repeats.add(arrival)
      lastUse.set(key, arrival)
    }
  }
}
