/** The first `size` entries of each column: totals that each stand for some readings, with their worst quality. */
export interface Partials {
  size: number
  times: Float64Array
  totals: Float64Array
  counts: Float64Array
  qualities: Uint8Array
}

// The fields of a point, which lie side by side in one array of numbers.
export const TIME = 0
export const LENGTH = 1
export const TOTAL = 2
export const COUNT = 3
export const QUALITY = 4
export const FIELDS = 5
const USUAL_POINTS = 96
const NO_POINTS = new Float64Array(0)

/** The points of one UTC day. Members mostly share their times, so a point is looked for right after the last one. */
export class DayOfPoints {
  readonly start: number
  points = NO_POINTS
  /** How much of `points` is in use. */
  size = 0
  #next = 0
  /** By time of day; made only once a new time comes out of order. */
  #positions: Map<number, number> | undefined

  constructor(start: number) {
    this.start = start
  }

  /** Where the point at `time` is; `size` if the caller has to add it. */
  find(time: number): number {
    const { points, size } = this
    let at = this.#next
    if (at >= size || points[at] !== time) {
      if (size > 0 && points[0] === time) at = 0
      else if (!this.#positions && (size === 0 || time > (points[size - FIELDS] ?? 0))) at = size
      else at = this.#search(time) ?? this.#lookUp(time)
    }
    this.#next = at + FIELDS
    return at
  }

  /** Takes the first points of the day. */
  fill({ size, times, totals, counts, qualities }: Partials, length: number): void {
    const points = new Float64Array(size * FIELDS)
    for (let index = 0, at = 0; index < size; index++, at += FIELDS) {
      points[at + TIME] = times[index] ?? 0
      points[at + LENGTH] = length
      points[at + TOTAL] = totals[index] ?? 0
      points[at + COUNT] = counts[index] ?? 0
      points[at + QUALITY] = qualities[index] ?? 0
    }
    this.points = points
    this.size = points.length
  }

  /** Makes room for one more point. */
  extend(): void {
    this.size += FIELDS
    if (this.size <= this.points.length) return
    const larger = new Float64Array(Math.max(2 * this.points.length, USUAL_POINTS * FIELDS))
    larger.set(this.points)
    this.points = larger
  }

  /** Puts the points in order of time. */
  sort(): void {
    if (!this.#positions) return
    const { points } = this
    this.points = new Float64Array(this.size)
    for (const [index, [, at]] of [...this.#positions].sort(([a], [b]) => a - b).entries())
      this.points.set(points.subarray(at, at + FIELDS), index * FIELDS)
    this.#positions = undefined
  }

  #search(time: number): number | undefined {
    if (this.#positions) return undefined
    for (let low = 0, high = this.size / FIELDS; low < high; ) {
      const middle = (low + high) >>> 1
      const found = this.points[middle * FIELDS] ?? 0
      if (found === time) return middle * FIELDS
      if (found < time) low = middle + 1
      else high = middle
    }
    return undefined
  }

  #lookUp(time: number): number {
    if (!this.#positions) {
      this.#positions = new Map()
      for (let at = 0; at < this.size; at += FIELDS) this.#positions.set(((this.points[at] ?? 0) - this.start) | 0, at)
    }
    const offset = (time - this.start) | 0
    const at = this.#positions.get(offset) ?? this.size
    this.#positions.set(offset, at)
    return at
  }
}
