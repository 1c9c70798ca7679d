import { randomInt } from 'node:crypto'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { Refusal } from '../../domain/errors.ts'
import type { Arrival } from '../../domain/events/messages.ts'
import type { Database } from '../connection/database.ts'
import { insertInboxRow, type RowKey } from './inbox.ts'

const ROW_ARRIVALS = 5000
const ROW_BYTES = 1024 * 1024
const RETRY_MS = 500
/** An insert costs the same however little it holds, so in a flood the next waits for more. A lone message never does. */
const GATHER = { msPerArrival: 0.2, mostMs: 40 }

interface Batch {
  arrivals: Arrival[]
  bytes: number
  stored: Promise<RowKey>
}

interface Stream {
  id: number
  next: number
  /** The batch that still takes arrivals. */
  open: Batch | undefined
  last: Promise<unknown>
  /** When the next insert may begin, unless its row is full. */
  due: number
}

export interface IntakeOptions {
  db: Database
  onStored(namespace: string): void
  onFault(error: unknown): void
}

/**
 * Writes arrivals to the inbox in order. Those that come while one insert is under way share the next, so one flush to
 * disk serves thousands. Callers bound the memory, by taking in no more while much is unstored.
 */
export class Intake {
  readonly #options: IntakeOptions
  readonly #streams = new Map<string, Stream>()
  #closed = false

  constructor(options: IntakeOptions) {
    this.#options = options
  }

  /** Resolves once it is on disk, waiting out any outage. The arrivals of one row get the same promise. */
  add(namespace: string, arrival: Arrival): Promise<RowKey> {
    const stream = this.#streams.get(namespace) ?? this.#openStream(namespace)
    const batch = stream.open ?? this.#openBatch(namespace, stream)
    batch.bytes += arrival.topic.length + arrival.payload.length
    if (batch.arrivals.push(arrival) >= ROW_ARRIVALS || batch.bytes >= ROW_BYTES) stream.open = undefined
    return batch.stored
  }

  /** Stores what is waiting, but no longer waits out an outage. */
  async close(): Promise<void> {
    this.#closed = true
    await Promise.allSettled([...this.#streams.values()].map(({ last }) => last))
  }

  #openStream(namespace: string): Stream {
    const stream = { id: randomInt(1, 2 ** 48), next: 0, open: undefined, last: Promise.resolve(), due: 0 }
    this.#streams.set(namespace, stream)
    return stream
  }

  #openBatch(namespace: string, stream: Stream): Batch {
    const key = { stream: stream.id, sequence: stream.next++ }
    const arrivals: Arrival[] = []
    const stored = stream.last.then(async () => {
      const isOpen = (): boolean => stream.open?.arrivals === arrivals
      const pause = isOpen() ? stream.due - performance.now() : 0
      await (pause >= 1 ? setTimeout(pause) : setImmediate())
      if (isOpen()) stream.open = undefined
      stream.due = performance.now() + Math.min(arrivals.length * GATHER.msPerArrival, GATHER.mostMs)
      await this.#store(namespace, key, arrivals)
      return key
    })
    stream.last = stored
    stream.open = { arrivals, bytes: 0, stored }
    return stream.open
  }

  // An insert that failed may yet have landed, so the same row is tried until it surely has.
  async #store(namespace: string, key: RowKey, arrivals: Arrival[]): Promise<void> {
    const { db, onStored, onFault } = this.#options
    for (let attempt = 0; ; attempt++) {
      try {
        await insertInboxRow(db, namespace, { ...key, arrivals })
        return onStored(namespace)
      } catch (cause) {
        if (this.#closed) throw new Refusal('Meterloom is stopping', { status: 503, cause })
        if (attempt === 0) onFault(cause)
        await setTimeout(RETRY_MS)
      }
    }
  }
}
