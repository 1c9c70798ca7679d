import type { Message } from '../../domain/events/messages.ts'
import type { Output, RuleEvent } from '../../sandbox/events/protocol.ts'
import type { Entry } from './backlog.ts'

const TRIGGERS = { broker: 'MQTT', http: 'MQTT', pmq: 'PMQ', tick: 'CRON' } as const

/** The entries of one turn as the rules get them, and then as a commit holds them, with the rules' messages between. */
export class Transcript {
  readonly events: RuleEvent[] = []
  readonly #entries: readonly Entry[]
  /** The entry behind each event. */
  readonly #positions: number[] = []

  constructor(entries: readonly Entry[], isWanted: (entry: Entry) => boolean) {
    this.#entries = entries
    for (const [position, entry] of entries.entries()) {
      if (!isWanted(entry)) continue
      const { origin, topic, payload } = entry.arrival
      this.events.push([TRIGGERS[origin], topic, payload])
      this.#positions.push(position)
    }
  }

  /** How many entries are dealt with once all events before this one are. */
  entriesBefore(event: number): number {
    return this.#positions[event] ?? this.#entries.length
  }

  /** What is to be stored or sent of the events in `[from, to)` and of `outputs`, in the order in which it happened. */
  messages(outputs: readonly Output[], to: number, from = 0): Message[] {
    const messages: Message[] = []
    const now = Date.now()
    let next = from
    const addEventsBefore = (end: number): void => {
      for (; next < end; next++) {
        const entry = this.#entries[this.#positions[next] ?? -1]
        if (!entry) continue
        const { origin, topic, payload } = entry.arrival
        const outgoing = origin === 'http'
        if (outgoing || (origin !== 'tick' && topic.startsWith('v1/')))
          messages.push({ topic, payload, time: Math.floor(entry.row.version / 1000), rule: '', outgoing })
      }
    }
    for (const [event, rule, topic, payload] of outputs) {
      addEventsBefore(event + 1)
      messages.push({ topic, payload, time: now, rule, outgoing: true })
    }
    addEventsBefore(to)
    return messages
  }
}
