/** Values with weights, gathered again and again in the same arrays. */
export class WeightedValues {
  readonly #values: number[] = []
  readonly #weights: number[] = []
  #count = 0
  #total = 0

  clear(): void {
    this.#count = 0
    this.#total = 0
  }

  /** A missing value is passed over. */
  add(value: number | undefined, weight: number): void {
    if (value === undefined || Number.isNaN(value) || !(weight > 0)) return
    this.#values[this.#count] = value
    this.#weights[this.#count++] = weight
    this.#total += weight
  }

  mean(): number {
    let sum = 0
    for (let at = 0; at < this.#count; at++) sum += (this.#values[at] ?? 0) * (this.#weights[at] ?? 0)
    return sum / this.#total
  }

  /** The value with at most half of the weight on either side, by quickselect; NaN if there is none. */
  median(): number {
    const values = this.#values
    const weights = this.#weights
    let wanted = this.#total / 2
    let pivot = Number.NaN
    for (let low = 0, high = this.#count; low < high; ) {
      pivot = values[(low + high) >> 1] ?? 0
      let equalFrom = low
      let equalTo = high
      let below = 0
      let equal = 0
      for (let at = low; at < equalTo; ) {
        const value = values[at] ?? 0
        if (value < pivot) {
          below += weights[at] ?? 0
          this.#swap(at++, equalFrom++)
        } else if (value > pivot) this.#swap(at, --equalTo)
        else equal += weights[at++] ?? 0
      }
      if (below >= wanted) high = equalFrom
      else if (below + equal >= wanted) break
      else {
        wanted -= below + equal
        low = equalTo
      }
    }
    return pivot
  }

  #swap(a: number, b: number): void {
    const value = this.#values[a] ?? 0
    const weight = this.#weights[a] ?? 0
    this.#values[a] = this.#values[b] ?? 0
    this.#weights[a] = this.#weights[b] ?? 0
    this.#values[b] = value
    this.#weights[b] = weight
  }
}
