import { durationOfLength } from '../../domain/time/durations.ts'
import { DAY, HOUR } from '../../domain/time/zones.ts'
import type { Columns } from './columns.ts'
import { stepper } from './input.ts'

/** Gives the time `count` intervals after `time`. */
export type Step = (time: number, count?: number) => number

/** Steps of `length`; a length of about some days or months follows the calendar of `timezone`. */
export function stepOfLength(length: number, timezone: string, sample: number): Step {
  const days = Math.round(length / DAY)
  if (days > 0 && Math.abs(length - days * DAY) <= HOUR) {
    const monthly = stepper(`P${durationOfLength(length).months || 1}M`, timezone)
    if (monthly(sample) - sample === length) return monthly
    const daily = stepper(`P${days}D`, timezone)
    if (daily(sample) - sample === length) return daily
  }
  return (time, count = 1) => time + length * count
}

/** The distance between two points, and the time of the first of them. */
interface Distance {
  length: number
  time: number
}

export function medianDistance(times: Float64Array): Distance | undefined {
  const distances = times.subarray(1).map((time, position) => time - (times[position] ?? 0))
  const length = distances.toSorted()[(distances.length - 1) >> 1]
  return length === undefined ? undefined : { length, time: times[distances.indexOf(length)] ?? 0 }
}

function shortestDistance(times: Float64Array): Distance | undefined {
  let shortest: Distance | undefined
  for (let position = 1; position < times.length; position++) {
    const time = times[position - 1] ?? 0
    const length = (times[position] ?? 0) - time
    if (!shortest || length < shortest.length) shortest = { length, time }
  }
  return shortest
}

/**
 * Interval lengths for points that were made without them. `own` is what the channel is known to hold; `source` is
 * what the flow read. Evenly spaced points show their own length, and scattered ones are taken to be like the source.
 */
export function inferLengths(
  columns: Columns<unknown>,
  {
    own,
    source,
    timezone,
  }: { own: Columns<unknown> | undefined; source: Columns<unknown> | undefined; timezone: string },
): Float64Array {
  const { times, lengths } = columns
  const shortest = shortestDistance(times)
  const stepOf = (known: Columns<unknown> | undefined): Step | undefined => {
    const position = known?.lengths.findLastIndex((length) => length > 0) ?? -1
    const [length = 0, time = 0] = [known?.lengths[position], known?.times[position]]
    return length > 0 && length <= (shortest?.length ?? length) * 1.11
      ? stepOfLength(length, timezone, time)
      : undefined
  }
  const spacing = shortest && stepOfLength(shortest.length, timezone, shortest.time)
  const isEven = spacing && times.every((time, position) => (times[position + 1] ?? spacing(time)) === spacing(time))
  const step = stepOf(columns) ?? stepOf(own) ?? (isEven ? spacing : (stepOf(source) ?? spacing))
  if (!step) return lengths
  return times.map(
    (time, position) => lengths[position] || Math.min(step(time), times[position + 1] ?? step(time)) - time,
  )
}
