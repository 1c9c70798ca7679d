import { Refusal } from '../../domain/errors.ts'

const TICK_MS = 1000
/** Ticks are counted, not time, so that a process that was itself held up does not blame the server. */
const TICKS_OF_PATIENCE = 10
const HOLD_MS = 2 * TICK_MS

function silence(): Refusal {
  const seconds = (TICKS_OF_PATIENCE * TICK_MS) / 1000
  return new Refusal(`ClickHouse is not available: it has answered nothing for ${seconds} s`, { status: 503 })
}

/**
 * Tells a server that hangs from one that is busy with a long query. While requests wait and nothing is heard, it asks
 * the server a trivial question every second. Only if none of those is answered either does it give the requests up.
 */
export class Watchdog {
  readonly #probe: (signal: AbortSignal) => Promise<unknown>
  readonly #timer: NodeJS.Timeout
  readonly #waiting = new Set<() => void>()
  readonly #probes: AbortController[] = []
  #quietTicks = 0
  /** From when the server is given up until it is heard again: the requests that are held back. */
  #outage: Set<() => void> | undefined

  constructor(probe: (signal: AbortSignal) => Promise<unknown>) {
    this.#probe = probe
    this.#timer = setInterval(() => this.#tick(), TICK_MS).unref()
  }

  /** The result of `request`, however long it takes, or a 503 if the server falls silent. */
  async watch<Result>(request: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    if (this.#outage) await this.#awaitRecovery(this.#outage)
    const controller = new AbortController()
    return new Promise((resolve, reject) => {
      // A request that is queued for a connection takes no notice of its signal until it gets one.
      const giveUp = (): void => {
        reject(silence())
        controller.abort()
      }
      this.#waiting.add(giveUp)
      request(controller.signal)
        .finally(() => this.#waiting.delete(giveUp) && this.#hear())
        .then(resolve, reject)
    })
  }

  close(): void {
    clearInterval(this.#timer)
    for (const probe of this.#probes.splice(0)) probe.abort()
  }

  /** Nothing is sent during an outage, so that writes do not pile up for the server to carry out when it wakes. */
  #awaitRecovery(held: Set<() => void>): Promise<void> {
    return new Promise((release, reject) => {
      held.add(release)
      setTimeout(() => {
        held.delete(release)
        reject(silence())
      }, HOLD_MS)
    })
  }

  #tick(): void {
    this.#quietTicks = this.#waiting.size > 0 || this.#outage ? this.#quietTicks + 1 : 0
    if (this.#quietTicks > 1) this.#ask()
    if (this.#quietTicks <= TICKS_OF_PATIENCE || this.#outage) return
    this.#outage = new Set()
    const abandoned = [...this.#waiting]
    this.#waiting.clear()
    for (const giveUp of abandoned) giveUp()
  }

  /** An error is an answer too: the requests will meet their own. */
  #ask(): void {
    const probe = new AbortController()
    if (this.#probes.push(probe) > TICKS_OF_PATIENCE) this.#probes.shift()?.abort()
    void Promise.allSettled([this.#probe(probe.signal)]).then(() => probe.signal.aborted || this.#hear())
  }

  #hear(): void {
    this.#quietTicks = 0
    for (const release of this.#outage ?? []) release()
    this.#outage = undefined
  }
}
