import { setImmediate, setTimeout } from 'node:timers/promises'
import type { EventContext } from '../../activities/events/context.ts'
import { listDefinitions } from '../../clickhouse/definitions/definitions.ts'
import { messageOf } from '../../domain/errors.ts'
import { readsQueues } from '../../domain/events/definitions.ts'
import { readQueueMessage } from '../../domain/events/queue-message.ts'
import { EVENT_RULES } from '../../domain/kinds.ts'
import { openPosixQueue, type PosixQueue } from './posix-queue.ts'
import type { QueueSettings } from './settings.ts'

const IDLE_MS = 10
/** A queue forgets what is read from it, so this is the most that a crash can lose. Past it, senders have to wait. */
const MAX_UNSTORED = 200

/** Reads this machine's POSIX queues into the inbox, but only while a rule wants them: they are the whole machine's. */
export class QueueReader {
  readonly #context: EventContext
  readonly #settings: QueueSettings
  #reading: { stop: AbortController; ended: Promise<void> } | undefined
  #busy: Promise<void> = Promise.resolve()
  #closed = false

  constructor(context: EventContext, settings: QueueSettings) {
    this.#context = context
    this.#settings = settings
  }

  /** Opens or closes the queues to suit the rules. */
  refresh(): Promise<void> {
    const { db, log } = this.#context
    this.#busy = this.#busy
      .then(async () => {
        const rules = this.#closed ? [] : await listDefinitions(db, EVENT_RULES, this.#settings)
        await (rules.some(({ body }) => readsQueues(body)) ? this.#start() : this.#stop())
      })
      .catch((error: unknown) => log.error(`POSIX queues are not being read: ${messageOf(error)}`))
    return this.#busy
  }

  close(): Promise<void> {
    this.#closed = true
    return this.refresh()
  }

  async #start(): Promise<void> {
    if (this.#reading) return
    const queues: PosixQueue[] = []
    const close = (): void => {
      for (const queue of queues) queue.close()
    }
    try {
      for (const name of this.#settings.names) queues.push(await openPosixQueue(name, this.#settings))
    } catch (error) {
      close()
      throw error
    }
    const stop = new AbortController()
    this.#reading = { stop, ended: this.#read(queues, stop.signal).finally(close) }
  }

  async #stop(): Promise<void> {
    this.#reading?.stop.abort()
    await this.#reading?.ended
    this.#reading = undefined
  }

  async #read(queues: readonly PosixQueue[], signal: AbortSignal): Promise<void> {
    const { events, log } = this.#context
    let unstored = 0
    let lastBusy = 0
    const settle = (): void => void unstored--
    while (!signal.aborted) {
      const received = unstored < MAX_UNSTORED ? queues.flatMap((queue) => queue.receive() ?? []) : []
      for (const message of received.map(readQueueMessage)) {
        if (typeof message === 'string') {
          log.warn(`A message from a POSIX queue is left out: ${message}`)
          continue
        }
        unstored++
        events.intake.add(this.#settings.namespace, { origin: 'pmq', ...message }).then(settle, settle)
      }
      if (received.length > 0) lastBusy = Date.now()
      await (received.length > 0 ? setImmediate() : setTimeout(Date.now() - lastBusy < IDLE_MS ? 1 : IDLE_MS))
    }
  }
}
