import { formatInstant, type TimeRange } from '../../domain/time/instants.ts'
import { DAY } from '../../domain/time/zones.ts'
import { allocateColumns } from './columns.ts'
import { stepper } from './input.ts'
import { medianDistance, type Step, stepOfLength } from './intervals.ts'
import { Series } from './series.ts'
import type { DurationInput } from './time.ts'

export interface GapOptions {
  /** Without it, only gaps between readings are found. */
  range?: TimeRange | undefined
  /** An interval that has not ended by this time is not yet missing. */
  now?: number | undefined
  /** By default the length of the reading before the gap or, for instants, their median distance. */
  interval?: DurationInput | undefined
  timezone?: string | undefined
}

const MAX_MISSING = 1_000_000

// Runs without bounds, and flows chained to an aggregation (1970 to 2050), mean "all there is", in any time zone.
const OPEN_START = DAY
const OPEN_END = Date.UTC(2050, 0, 1) - DAY

/** The bounds of `range` that somebody chose. */
export function chosenBounds({ start, end }: TimeRange): { start: number | undefined; end: number | undefined } {
  return { start: start > OPEN_START ? start : undefined, end: end < OPEN_END ? end : undefined }
}

function usualStep(times: Float64Array, timezone: string): Step | undefined {
  const usual = medianDistance(times)
  return usual && stepOfLength(usual.length, timezone, usual.time)
}

/** The positions of the readings that end before the next one starts. */
function breaksIn(times: Float64Array, lengths: Float64Array): number[] {
  const breaks: number[] = []
  for (let position = 0, last = times.length - 1; position < last; position++) {
    if ((times[position] ?? 0) + (lengths[position] ?? 0) < (times[position + 1] ?? 0)) breaks.push(position)
  }
  return breaks
}

/** A point without a value for each reading that `series` lacks. */
export function findGaps(series: Series, options: GapOptions = {}): Series {
  const { range, now = Number.POSITIVE_INFINITY, interval, timezone = series.timezone ?? 'UTC' } = options
  const { times, lengths } = series.dropMissing().columns
  const { start, end } = range ? chosenBounds(range) : { start: undefined, end: undefined }
  const given = interval === undefined ? undefined : stepper(interval, timezone)
  const usual = given ?? (lengths.includes(0) ? usualStep(times, timezone) : undefined)
  const stepAt = (position: number): Step | undefined =>
    given ?? (lengths[position] ? stepOfLength(lengths[position], timezone, times[position] ?? 0) : usual)
  const missing: TimeRange[] = []
  const add = (from: number, to: number): void => {
    if (range && (from < range.start || from >= range.end)) return
    if (missing.push({ start: from, end: to }) <= MAX_MISSING) return
    throw new RangeError(`over ${MAX_MISSING} readings are missing around ${formatInstant(from)}: use a shorter range`)
  }

  /** The readings due after the one at `position` and before `limit`. */
  const addAfter = (position: number, limit: number, isLast: boolean): void => {
    const step = stepAt(position)
    const length = lengths[position] ?? 0
    const origin = (times[position] ?? 0) + length
    // Readings that are themselves in the future, as in a forecast, show that the clock is no limit.
    const due = isLast && origin <= now ? now : Number.POSITIVE_INFINITY
    for (let count = length > 0 ? 0 : 1; step; count++) {
      const [from, to] = [step(origin, count), step(origin, count + 1)]
      // An instant may come up to half a step early or late.
      const latest = length > 0 || isLast ? from : (from + to) / 2
      if (latest >= limit || (length > 0 ? to : from) > due) return
      add(from, length === 0 ? from : isLast ? to : Math.min(to, limit))
    }
  }

  const [first, backwards] = [times[0], stepAt(0)]
  if (start !== undefined && first !== undefined && backwards) {
    for (let count = -1; backwards(first, count) >= start; count--) {
      add(backwards(first, count), backwards(first, lengths[0] ? count + 1 : count))
    }
    missing.reverse()
  }
  for (const position of breaksIn(times, lengths)) addAfter(position, times[position + 1] ?? 0, false)
  if (end !== undefined && first !== undefined) addAfter(times.length - 1, end, true)

  const columns = allocateColumns(missing.length)
  columns.values.fill(Number.NaN)
  missing.forEach((slot, position) => {
    columns.times[position] = slot.start
    columns.lengths[position] = slot.end - slot.start
  })
  return Series.ofColumns(columns, { name: series.name, timezone })
}
