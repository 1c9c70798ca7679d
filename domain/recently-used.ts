/** A map that forgets the entry that was used longest ago once it has more than `capacity`. */
export class RecentlyUsed<Key, Value> {
  readonly #capacity: number
  readonly #entries = new Map<Key, Value>()

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  get(key: Key): Value | undefined {
    const value = this.#entries.get(key)
    return value === undefined ? undefined : this.set(key, value)
  }

  /** Gives `value` back. */
  set(key: Key, value: Value): Value {
    this.#entries.delete(key)
    this.#entries.set(key, value)
    const [oldest] = this.#entries.size > this.#capacity ? this.#entries.keys() : []
    if (oldest !== undefined) this.#entries.delete(oldest)
    return value
  }

  delete(key: Key): void {
    this.#entries.delete(key)
  }
}
