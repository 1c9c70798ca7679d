import type { AggregationMethod } from '../datasources/channels.ts'
import { Refusal } from '../errors.ts'
import { allocateReadings, INCOMPLETE, type Readings } from '../readings/readings.ts'
import { formatLength } from '../time/durations.ts'
import { formatInstant, type TimeRange } from '../time/instants.ts'
import { DAY } from '../time/zones.ts'
import { COUNT, DayOfPoints, FIELDS, LENGTH, type Partials, QUALITY, TIME, TOTAL } from './day-of-points.ts'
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

/** Folds the readings of a group's members, or partial totals of them, into one point per timestamp. */
export class Totals {
  /** Each nominal interval length that was added, with the start of one such interval. */
  readonly lengths = new Map<number, number>()
  readonly #method: AggregationMethod
  readonly #range: TimeRange
  readonly #days = new Map<number, DayOfPoints>()
  #day = new DayOfPoints(-DAY)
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
    if (time < this.#day.start || time >= this.#day.start + DAY) this.#turnTo(time)
    if (length !== this.#lastLength) this.#noteLength(length, time)
    const day = this.#day
    const at = day.find(time)
    const isNew = at === day.size
    if (isNew) day.extend()
    const { points } = day
    if (isNew) {
      points[at + TIME] = time
      points[at + LENGTH] = length
      points[at + TOTAL] = total
      points[at + COUNT] = count
      points[at + QUALITY] = quality
      return
    }
    if (points[at + LENGTH] !== length) this.#clash ??= { time, lengths: [points[at + LENGTH] ?? 0, length] }
    points[at + TOTAL] = combine(this.#method, points[at + TOTAL] ?? 0, total)
    points[at + COUNT] = (points[at + COUNT] ?? 0) + count
    points[at + QUALITY] = Math.max(points[at + QUALITY] ?? 0, quality)
  }

  /** Like `add` for each of `partials`, which lie in one UTC day in order of time. */
  addAll(partials: Partials, length: number): void {
    const { size, times, totals, counts, qualities } = partials
    const first = times[0] ?? 0
    const isInRange = size > 0 && first >= this.#range.start && (times[size - 1] ?? 0) < this.#range.end
    if (!isInRange || this.#days.has(Math.floor(first / DAY) * DAY)) {
      for (let index = 0; index < size; index++)
        this.add(times[index] ?? 0, length, totals[index] ?? 0, counts[index] ?? 0, qualities[index] ?? 0)
      return
    }
    this.#turnTo(first)
    if (length !== this.#lastLength) this.#noteLength(length, first)
    this.#day.fill(partials, length)
  }

  /** The points in order. `lacksMember` is asked about each, in order; `place` names the series in a refusal. */
  finish(place: string, lacksMember: (time: number, length: number, count: number) => boolean): Readings {
    if (this.#clash) throw misaligned(place, this.#clash.time, this.#clash.lengths)
    const days = [...this.#days].sort(([a], [b]) => a - b).map(([, day]) => day)
    const result = allocateReadings(days.reduce((count, { size }) => count + size / FIELDS, 0))
    let index = 0
    let end = 0
    for (const day of days) {
      day.sort()
      const { points, size } = day
      for (let at = 0; at < size; at += FIELDS) {
        const time = points[at + TIME] ?? 0
        const length = points[at + LENGTH] ?? 0
        const count = points[at + COUNT] ?? 0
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

  #noteLength(length: number, time: number): void {
    this.lengths.set(nominalLength(length), time)
    this.#lastLength = length
  }

  #turnTo(time: number): void {
    const start = Math.floor(time / DAY) * DAY
    this.#day = this.#days.get(start) ?? new DayOfPoints(start)
    this.#days.set(start, this.#day)
  }
}

function misaligned(place: string, time: number, lengths: number[]): Refusal {
  return new Refusal(
    `${place}: the members' intervals of ${lengths.map(formatLength).join(' and ')} overlap at ${formatInstant(time)} ` +
      'and do not nest; resample them to one grid first',
  )
}
