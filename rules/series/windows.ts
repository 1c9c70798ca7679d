import { ESTIMATED, INCOMPLETE, positionOf } from '../../domain/readings/readings.ts'
import { bucketOf, isBucket } from '../../domain/time/durations.ts'
import { allocateColumns, type NumberColumns } from './columns.ts'
import { isStatistic, type Reducer, reducerOf, STATISTICS, withoutMissing } from './statistics.ts'
import { type DurationInput, toDuration, toMillis, zoneFor } from './time.ts'

export interface WindowOptions {
  method?: Reducer | undefined
  /** Another name for `method`. */
  aggregation?: Reducer | undefined
  /** For `resample`; by default that of the series. */
  timezone?: string | undefined
  /** For `rolling`: how many values a window needs. By default all of a counted window, and one of a timed one. */
  minPeriods?: number | undefined
}

/** Reads a method, a time zone and options, in any order. */
export function windowOptions(given: readonly (Reducer | string | WindowOptions | undefined)[]): WindowOptions {
  const options: WindowOptions = {}
  for (const item of given) {
    if (typeof item === 'function' || isStatistic(item)) options.method = item
    else Object.assign(options, typeof item === 'string' ? { timezone: item } : item)
  }
  return { ...options, method: options.method ?? options.aggregation }
}

/** Each point's window is the last `window` points, or the time `(time - window, time]`. */
export function rollColumns(
  columns: NumberColumns,
  window: DurationInput,
  method: Reducer,
  minPeriods = typeof window === 'number' ? window : 1,
): NumberColumns {
  if (typeof window === 'number' && !(Number.isInteger(window) && window > 0)) {
    throw new RangeError('a window is a whole number of points, or a duration')
  }
  const reduce = reducerOf(method)
  const span = toMillis(window)
  const qualities = new Uint8Array(columns.times.length)
  const values = columns.times.map((time, position) => {
    const from =
      typeof window === 'number' ? Math.max(0, position + 1 - span) : positionOf(columns.times, time - span + 1)
    const held = withoutMissing(columns.values.subarray(from, position + 1))
    qualities[position] = columns.qualities.subarray(from, position + 1).reduce((a, b) => Math.max(a, b), 0)
    return held.length >= minPeriods ? reduce(held) : Number.NaN
  })
  return { times: columns.times, lengths: columns.lengths, qualities, values }
}

interface Bucket {
  start: number
  end: number
  values: number[]
  /** The milliseconds of the bucket that each value covers. */
  covered: number[]
  quality: number
}

const MAX_BUCKETS = 5_000_000

function reduceBucket({ values, covered }: Bucket, method: Reducer): number {
  if (method !== 'mean' || covered.every((length) => length === covered[0])) {
    return reducerOf(method)(new Float64Array(values))
  }
  const weighted = Float64Array.from(values, (value, index) => value * (covered[index] ?? 0))
  return STATISTICS.sum(weighted) / STATISTICS.sum(new Float64Array(covered))
}

/**
 * Buckets of the local calendar; an empty one is left out, and one that its intervals do not cover is `incomplete`.
 * An interval that crosses a bucket's edge counts in each bucket (a sum shares it by time) and makes them `estimated`.
 */
export function resampleColumns(
  columns: NumberColumns,
  size: DurationInput,
  method: Reducer,
  timezone: string | undefined,
): NumberColumns {
  const duration = toDuration(size)
  if (!isBucket(duration)) throw new RangeError(`${size} is not in months, weeks or days, and does not divide a day`)
  const zone = zoneFor(duration, timezone)
  const buckets: Bucket[] = []
  columns.times.forEach((start, position) => {
    const value = columns.values[position] ?? Number.NaN
    const length = columns.lengths[position] ?? 0
    if (Number.isNaN(value)) return
    let time = start
    do {
      let bucket = buckets.at(-1)
      if (!bucket || time >= bucket.end) {
        bucket = { ...bucketOf(time, duration, zone), values: [], covered: [], quality: 0 }
        if (buckets.push(bucket) > MAX_BUCKETS) throw new RangeError(`resampling gives over ${MAX_BUCKETS} buckets`)
      }
      if (time < bucket.start) throw new RangeError(`intervals overlap at ${new Date(time).toISOString()}`)
      const covered = Math.min(bucket.end, start + length) - time
      bucket.values.push(method === 'sum' && covered < length ? (value * covered) / length : value)
      bucket.covered.push(covered)
      bucket.quality = Math.max(bucket.quality, columns.qualities[position] ?? 0, covered < length ? ESTIMATED : 0)
      time = bucket.end
    } while (time < start + length)
  })
  const result = allocateColumns(buckets.length)
  buckets.forEach((bucket, position) => {
    const covered = bucket.covered.reduce((total, length) => total + length, 0)
    result.times[position] = bucket.start
    result.lengths[position] = bucket.end - bucket.start
    result.values[position] = reduceBucket(bucket, method)
    result.qualities[position] = covered > 0 && covered < bucket.end - bucket.start ? INCOMPLETE : bucket.quality
  })
  return result
}
