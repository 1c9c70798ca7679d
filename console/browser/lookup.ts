import { positionOf as positionAmong } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import type { Trace } from '../plot/model.ts'

/** The position of the first reading at or after `time`. */
export function positionOf({ times }: Trace, time: number): number {
  return positionAmong(times, time)
}

export const spanAt = ({ times, lengths }: Trace, index: number): TimeRange => ({
  start: times[index] ?? 0,
  end: (times[index] ?? 0) + (lengths[index] ?? 0),
})

export const holds = ({ start, end }: TimeRange, time: number): boolean =>
  time === start || (start < time && time < end)

/** The reading whose interval holds `time`, or of instants the nearest. There is none in a gap. */
export function readingAt(trace: Trace, time: number): number | undefined {
  const { times, lengths, gaps, step } = trace
  const before = positionOf(trace, Math.floor(time) + 1) - 1
  if (lengths[Math.max(before, 0)]) return before >= 0 && holds(spanAt(trace, before), time) ? before : undefined
  if (gaps.some((gap) => holds(gap, time))) return undefined
  const distance = (index: number): number => Math.abs((times[index] ?? Number.POSITIVE_INFINITY) - time)
  const nearest = distance(before) <= distance(before + 1) ? before : before + 1
  return step === 0 || distance(nearest) <= step || (before >= 0 && before + 1 < times.length) ? nearest : undefined
}

/** The time of the highest reading in a range. */
export function peakOf(trace: Trace, { start, end }: TimeRange): number | undefined {
  const from = positionOf(trace, start)
  const values = trace.values.slice(from, positionOf(trace, end))
  const highest = values.reduce((a, b) => Math.max(a, b), Number.NEGATIVE_INFINITY)
  return values.length > 0 ? trace.times[from + values.indexOf(highest)] : undefined
}
