import type { AggregationMethod } from '../datasources/channels.ts'
import { Refusal } from '../errors.ts'
import { allocateReadings, INCOMPLETE, type Readings } from '../readings/readings.ts'
import { formatLength } from '../time/durations.ts'
import { formatInstant, type TimeRange } from '../time/instants.ts'
import { DAY } from '../time/zones.ts'
import { nominalLength } from './resolution.ts'

const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`))

/** Rounds to 14 digits, which drops the noise of binary sums: 0.1 + 0.2 is 0.3, in whatever order it was added. */
export function tidy(value: number): number {
  const scale = POWERS_OF_TEN[13 - Math.floor(Math.log10(Math.abs(value)))]
  return scale === undefined || scale < 1000 ? value : Math.round(value * scale) / scale
}

export function combine(method: AggregationMethod, a: number, b: number): number {
  if (method === 'min') return Math.min(a, b)
  return method === 'max' ? Math.max(a, b) : a + b
}

/** The result of `count` values that `combine` has folded into `total`. */
export function conclude(method: AggregationMethod, total: number, count: number): number {
  if (method === 'count') return count
  if (count === 1 || method === 'min' || method === 'max') return total
  return tidy(method === 'mean' ? total / count : total)
}

// The fields of a point, which lie side by side in one array of numbers.
const [TIME, LENGTH, TOTAL, COUNT, QUALITY] = [0, 1, 2, 3, 4]

interface DayOfPoints {
  positions: Map<number, number>
  points: number[]
}

/** Folds the readings of a group's members, or partial totals of them, into one point per timestamp. */
export class Totals {
  /** Each nominal interval length that was added, with the start of one such interval. */
  readonly lengths = new Map<number, number>()
  readonly #method: AggregationMethod
  readonly #range: TimeRange
  readonly #days = new Map<number, DayOfPoints>()
  #day = { start: 0, end: 0, positions: new Map<number, number>(), points: [] as number[] }
  #lastLength = -1
  #clash: { time: number; lengths: number[] } | undefined

  /** Points that start outside `range` are ignored. */
  constructor(method: AggregationMethod, range: TimeRange) {
    this.#method = method
    this.#range = range
  }

  /** Adds `total`, which stands for `count` readings whose worst quality is `quality`. */
  add(time: number, length: number, total: number, count: number, quality: number): void {
    if (time < this.#range.start || time >= this.#range.end) return
    if (time < this.#day.start || time >= this.#day.end) this.#turnTo(time)
    if (length !== this.#lastLength) this.lengths.set(nominalLength(length), time)
    this.#lastLength = length
    const { start, positions, points } = this.#day
    const offset = (time - start) | 0
    const at = positions.get(offset)
    if (at === undefined) {
      positions.set(offset, points.length)
      points.push(time, length, total, count, quality)
      return
    }
    if (points[at + LENGTH] !== length) this.#clash ??= { time, lengths: [points[at + LENGTH] ?? 0, length] }
    points[at + TOTAL] = combine(this.#method, points[at + TOTAL] ?? 0, total)
    points[at + COUNT] = (points[at + COUNT] ?? 0) + count
    points[at + QUALITY] = Math.max(points[at + QUALITY] ?? 0, quality)
  }

  /** The points in order. `lacksMember` is asked about each, in order; `place` names the series in a refusal. */
  finish(place: string, lacksMember: (time: number, length: number, count: number) => boolean): Readings {
    if (this.#clash) throw misaligned(place, this.#clash.time, this.#clash.lengths)
    const days = [...this.#days].sort(([a], [b]) => a - b).map(([, day]) => day)
    const result = allocateReadings(days.reduce((count, { positions }) => count + positions.size, 0))
    let [index, end] = [0, 0]
    for (const { positions, points } of days) {
      for (const offset of Int32Array.from(positions.keys()).sort()) {
        const at = positions.get(offset) ?? 0
        const [time, length, count] = [points[at + TIME] ?? 0, points[at + LENGTH] ?? 0, points[at + COUNT] ?? 0]
        const value = conclude(this.#method, points[at + TOTAL] ?? 0, count)
        if (time < end) throw misaligned(place, time, [result.lengths[index - 1] ?? 0, length])
        if (!Number.isFinite(value)) {
          throw new Refusal(`${place}: the members' values at ${formatInstant(time)} are text, or too large to add`)
        }
        result.times[index] = time
        result.lengths[index] = length
        result.values[index] = value
        result.qualities[index++] = lacksMember(time, length, count) ? INCOMPLETE : (points[at + QUALITY] ?? 0)
        end = time + length
      }
    }
    return result
  }

  #turnTo(time: number): void {
    const start = Math.floor(time / DAY) * DAY
    const day = this.#days.get(start) ?? { positions: new Map(), points: [] }
    this.#days.set(start, day)
    this.#day = { start, end: start + DAY, positions: day.positions, points: day.points }
  }
}

function misaligned(place: string, time: number, lengths: number[]): Refusal {
  return new Refusal(
    `${place}: the members' intervals of ${lengths.map(formatLength).join(' and ')} overlap at ${formatInstant(time)} ` +
      'and do not nest; resample them to one grid first',
  )
}
