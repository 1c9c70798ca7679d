import type { AggregationMethod } from '../datasources/channels.ts'
import { INCOMPLETE, type Readings, readingsBetween } from '../readings/readings.ts'
import type { TimeRange } from '../time/instants.ts'
import { covers, intersect, type Ranges } from '../time/ranges.ts'
import { countedReadings, foldMember, missingRanges } from './coarsen.ts'
import { combine, conclude } from './totals.ts'

export interface Contribution {
  datasource: string
  value: number
  quality: number
  /** How many of its readings that stands for. */
  readings: number
}

/** Works out one point of an aggregate again, member by member. */
export class Explanation {
  readonly contributions: Contribution[] = []
  /** Members that lack a reading for the point, or for a part of it. */
  readonly missing: string[] = []
  readonly #method: AggregationMethod
  readonly #span: TimeRange
  readonly #mixed: boolean
  #total: number | undefined
  #count = 0

  /** `mixed` says that members finer than the point were brought to its length. */
  constructor(method: AggregationMethod, span: TimeRange, mixed: boolean) {
    this.#method = method
    this.#span = span
    this.#mixed = mixed
  }

  /** Null if no member has a reading. */
  get value(): number | null {
    return this.#total === undefined ? null : conclude(this.#method, this.#total, this.#count)
  }

  get quality(): number {
    return this.missing.length > 0
      ? INCOMPLETE
      : this.contributions.reduce((worst, { quality }) => Math.max(worst, quality), 0)
  }

  addMember(datasource: string, all: Readings, ranges: Ranges): void {
    const { start } = this.#span
    const readings = countedReadings(readingsBetween(all, this.#mixed ? this.#span : { start, end: start + 1 }), ranges)
    const count = readings.times.length
    const lacks = this.#mixed
      ? intersect(missingRanges(readings, ranges), [this.#span]).length > 0
      : count === 0 && covers(ranges, start)
    if (lacks) this.missing.push(datasource)
    if (count === 0) return
    const folded = foldMember(this.#method, readings, 0, count)
    this.#total = this.#total === undefined ? folded.value : combine(this.#method, this.#total, folded.value)
    this.#count += folded.count
    this.contributions.push({
      datasource,
      value: conclude('sum', folded.value, count),
      quality: folded.quality,
      readings: count,
    })
  }
}
