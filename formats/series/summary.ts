import type { SeriesContent } from '../../domain/ingestion/content.ts'
import type { SeriesSummary } from '../../domain/ingestion/report.ts'
import { ESTIMATED } from '../../domain/readings/readings.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import type { Distinct } from './distinct.ts'
import { calendarLengthOf, describeLength } from './lengths.ts'

/** Adds up the pieces of one series for the report. */
export class Tally {
  #content: SeriesContent | undefined
  #first: number | undefined
  #count = 0
  #estimated = 0
  #blank = 0
  #sum = 0
  #lostDigits = 0
  #start = Number.POSITIVE_INFINITY
  #end = Number.NEGATIVE_INFINITY
  #shortest = Number.POSITIVE_INFINITY
  #longest = 0

  add(content: SeriesContent, { start, end, blank }: Distinct): void {
    const { values, lengths, qualities } = content.readings
    let sum = this.#sum
    let lostDigits = this.#lostDigits
    let shortest = this.#shortest
    let longest = this.#longest
    for (let index = 0; index < values.length; index++) {
      // Neumaier's summation, so that a total of decimals prints as one.
      const value = values[index] || 0
      const total = sum + value
      lostDigits += Math.abs(sum) >= Math.abs(value) ? sum - total + value : value - total + sum
      sum = total
      const length = lengths[index] ?? 0
      if (length < shortest) shortest = length
      if (length > longest) longest = length
      if (qualities[index] === ESTIMATED) this.#estimated++
    }
    this.#sum = sum
    this.#lostDigits = lostDigits
    this.#shortest = shortest
    this.#longest = longest
    this.#count += values.length
    this.#blank += blank
    this.#start = Math.min(this.#start, start)
    this.#end = Math.max(this.#end, end)
    this.#first ??= values[0]
    if (values.length > 0) this.#content = content
  }

  /** Undefined for a series without a value. */
  summary(): SeriesSummary | undefined {
    if (!this.#content) return undefined
    const { datasource, channel, unit, kind, readings } = this.#content
    const calendar = calendarLengthOf(this.#shortest)
    const isCalendar = calendar !== undefined && calendar === calendarLengthOf(this.#longest)
    const hasInterval = kind === 'interval' && (isCalendar || this.#shortest === this.#longest)
    return {
      datasource,
      channel,
      unit,
      count: this.#count,
      sum: Number((this.#sum + this.#lostDigits).toPrecision(15)),
      start: formatInstant(this.#start),
      end: formatInstant(this.#end),
      kind,
      ...(hasInterval && { interval: describeLength(calendar ?? this.#shortest) }),
      estimated: this.#estimated,
      blank: this.#blank,
      ...(kind === 'register' && { first: this.#first, last: readings.values.at(-1) }),
    }
  }
}
