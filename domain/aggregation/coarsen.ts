import type { AggregationMethod } from '../datasources/channels.ts'
import { Refusal } from '../errors.ts'
import { pickReadings, positionOf, type Readings } from '../readings/readings.ts'
import { formatInstant, type TimeRange } from '../time/instants.ts'
import { complement, intersect, type Ranges, unite } from '../time/ranges.ts'
import type { Zone } from '../time/zones.ts'
import { followsCalendar, formatNominal, gridOf, nominalLength } from './resolution.ts'
import { combine, Totals } from './totals.ts'

/** The readings that count for a member: those whose interval starts inside one of its ranges. */
export function countedReadings(readings: Readings, ranges: Ranges): Readings {
  const positions = ranges.flatMap(({ start, end }) => {
    const from = positionOf(readings.times, start)
    return Array.from({ length: positionOf(readings.times, end) - from }, (_, index) => from + index)
  })
  return positions.length === readings.times.length ? readings : pickReadings(readings, positions)
}

/** When a member lacks readings. The rest of the interval in which it joined is no lack, since that one cannot count. */
export function missingRanges({ times, lengths }: Readings, ranges: Ranges): TimeRange[] {
  const covered = unite(Array.from(times, (start, index) => ({ start, end: start + (lengths[index] || 1) })))
  return intersect(ranges, complement(covered)).filter(({ start, end }) => {
    const next = positionOf(times, end)
    const joins = ranges.some((range) => range.start === start)
    return !(joins && times[next] === end && end - start < (lengths[next] ?? 0))
  })
}

/** One member's readings as one value, with the number of readings that it stands for and their worst quality. */
export function foldMember(
  method: AggregationMethod,
  { lengths, values, qualities }: Readings,
  from: number,
  to: number,
): { value: number; count: number; quality: number } {
  let [total, weight, quality] = [0, 0, 0]
  for (let index = from; index < to; index++) {
    const share = method === 'mean' && to - from > 1 ? lengths[index] || 1 : 1
    const value = (values[index] ?? 0) * share
    total = index === from ? value : combine(method, total, value)
    weight += share
    quality = Math.max(quality, qualities[index] ?? 0)
  }
  return { value: method === 'mean' ? total / weight : total, count: method === 'count' ? to - from : 1, quality }
}

export interface CoarseningOptions {
  /** Names the series in a refusal. */
  place: string
  method: AggregationMethod
  /** The nominal length of the result, and the start of one such interval. */
  length: number
  anchor: number
  zone: Zone
  range: TimeRange
}

/** Aggregates members whose intervals differ in length, by bringing each to the coarsest. */
export class Coarsening {
  /** What to read of each member: the last interval of the result may reach past the range. */
  readonly readRange: TimeRange
  /** The first edge of an interval in the range. What lies before it belongs to a point that is not computed. */
  readonly start: number
  readonly #options: CoarseningOptions
  readonly #intervalAt: (time: number) => TimeRange
  readonly #totals: Totals
  #missing: TimeRange[] = []

  constructor(options: CoarseningOptions) {
    const { method, length, anchor, zone, range } = options
    this.#options = options
    this.#intervalAt = gridOf(length, anchor, zone)
    this.#totals = new Totals(method, range)
    this.start = Math.min(this.#intervalAt(range.start - 1).end, range.end)
    this.readRange = { start: range.start, end: this.#intervalAt(range.end - 1).end }
  }

  addMember(id: string, all: Readings, ranges: Ranges): void {
    const readings = countedReadings(all, ranges)
    const { times, lengths } = readings
    for (let from = 0, to = 0; from < times.length; from = to) {
      const { start, end } = this.#intervalAt(times[from] ?? 0)
      for (; to < times.length && (times[to] ?? 0) < end; to++)
        this.#checkNesting(id, times[to] ?? 0, lengths[to] ?? 0, end)
      const { value, count, quality } = foldMember(this.#options.method, readings, from, to)
      this.#totals.add(start, end - start, value, count, quality)
    }
    const missing = intersect(missingRanges(readings, ranges), [this.readRange])
    if (missing.length > 0) this.#missing = unite([...this.#missing, ...missing])
  }

  finish(): Readings {
    let next = 0
    return this.#totals.finish(this.#options.place, (time, length) => {
      while ((this.#missing[next]?.end ?? Number.POSITIVE_INFINITY) <= time) next++
      return (this.#missing[next]?.start ?? Number.POSITIVE_INFINITY) < time + length
    })
  }

  #checkNesting(id: string, time: number, length: number, end: number): void {
    const { place, length: coarsest, zone } = this.#options
    const calendar = followsCalendar(coarsest)
    if (length > 0 && time + length <= end && (calendar || coarsest % length === 0)) return
    throw new Refusal(
      `${place}: the interval of "${id}" at ${formatInstant(time)} (${formatNominal(nominalLength(length))}) does not ` +
        `nest in the group's coarsest (${formatNominal(coarsest)}${calendar ? ` in ${zone.name}` : ''}); ` +
        `${calendar ? 'set the time zone of the virtual datasource, or ' : ''}resample the members to one grid first`,
    )
  }
}
