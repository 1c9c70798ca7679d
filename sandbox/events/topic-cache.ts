import type { Bytes } from '../../domain/events/messages.ts'

const MAX_BYTES = 32 * 1024 * 1024
const BYTES_PER_ENTRY = 200

const sizeOf = (topic: string, payload: Bytes): number => topic.length + payload.length + BYTES_PER_ENTRY

/** The last payload of each cached topic. When it is full, the topic that has been quiet longest makes room. */
export class TopicCache {
  readonly #payloads = new Map<string, Bytes>()
  #changes = new Map<string, Bytes | null>()
  #bytes = 0

  constructor(saved: Iterable<[string, Bytes]>) {
    for (const [topic, payload] of saved) this.set(topic, payload)
    this.#changes.clear()
  }

  get(topic: string): Bytes | undefined {
    return this.#payloads.get(topic)
  }

  set(topic: string, payload: Bytes): void {
    this.#remove(topic)
    this.#payloads.set(topic, payload)
    this.#changes.set(topic, payload)
    this.#bytes += sizeOf(topic, payload)
    if (this.#bytes <= MAX_BYTES) return
    for (const oldest of this.#payloads.keys()) {
      if (this.#bytes <= MAX_BYTES * 0.9) break
      this.#remove(oldest)
    }
  }

  keepOnly(isWanted: (topic: string) => boolean): void {
    for (const topic of this.#payloads.keys()) if (!isWanted(topic)) this.#remove(topic)
  }

  takeChanges(): Map<string, Bytes | null> {
    const changes = this.#changes
    this.#changes = new Map()
    return changes
  }

  #remove(topic: string): void {
    const payload = this.#payloads.get(topic)
    if (payload === undefined) return
    this.#payloads.delete(topic)
    this.#changes.set(topic, null)
    this.#bytes -= sizeOf(topic, payload)
  }
}
