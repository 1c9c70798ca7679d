import { foldMember } from '../aggregation/coarsen.ts'
import { conclude } from '../aggregation/totals.ts'
import type { Classifier } from '../datasources/channels.ts'
import { Refusal } from '../errors.ts'
import { bucketOf, type Duration, formatLength } from '../time/durations.ts'
import { formatInstant } from '../time/instants.ts'
import { HOUR, type Zone } from '../time/zones.ts'
import { allocateReadings, concatReadings, positionOf, type Readings, sliceReadings } from './readings.ts'

export interface Bucketing {
  bucket: Duration
  zone: Zone
  classifier: Pick<Classifier, 'kind' | 'aggregation'>
}

export interface Buckets extends Readings {
  /** How many readings each bucket holds, and the share of it that their intervals cover. */
  counts: Float64Array
  coverage: Float64Array
}

/**
 * One value per bucket that holds a reading, by the channel's aggregation and with the worst quality. A reading counts
 * where it starts. Registers are not added or averaged: a bucket shows its first read.
 */
function toBuckets(readings: Readings, { bucket, zone, classifier: { kind, aggregation } }: Bucketing): Buckets {
  const { times, lengths } = readings
  const firstOnly = kind === 'register' && (aggregation === 'sum' || aggregation === 'mean')
  const result = allocateReadings(times.length)
  const [counts, coverage] = [new Float64Array(times.length), new Float64Array(times.length)]
  let size = 0
  for (let from = 0, to = 0; from < times.length; from = to, size++) {
    const { start, end } = bucketOf(times[from] ?? 0, bucket, zone)
    to = Math.max(positionOf(times, end), from + 1)
    const covered = lengths.subarray(from, to).reduce((total, length) => total + length, 0)
    const longest = lengths.subarray(from, to).reduce((most, length) => Math.max(most, length), 0)
    if (longest > end - start + (bucket.millis === 0 || bucket.millis > HOUR ? HOUR : 0)) {
      throw new Refusal(
        `bucket: is shorter than the reading of ${formatLength(longest)} in the bucket at ${formatInstant(start)}`,
      )
    }
    const folded = foldMember(aggregation, readings, from, firstOnly ? from + 1 : to)
    const value =
      aggregation === 'mean' ? conclude('sum', folded.value, to - from) : conclude(aggregation, folded.value, to - from)
    if (Number.isNaN(value)) throw new Refusal('bucket: this series holds text, which cannot be aggregated')
    result.times[size] = start
    result.lengths[size] = end - start
    result.values[size] = value
    result.qualities[size] = folded.quality
    counts[size] = to - from
    coverage[size] = Math.min(covered / (end - start), 1)
  }
  return { ...sliceReadings(result, 0, size), counts: counts.subarray(0, size), coverage: coverage.subarray(0, size) }
}

/** Like `toBuckets` for a series that comes in pieces, whose cuts may fall inside a bucket. */
export async function* bucketPieces(pieces: AsyncIterable<Readings>, bucketing: Bucketing): AsyncIterable<Buckets> {
  let open = allocateReadings(0)
  for await (const piece of pieces) {
    const all = concatReadings([open, piece])
    const cut = positionOf(all.times, bucketOf(all.times.at(-1) ?? 0, bucketing.bucket, bucketing.zone).start)
    open = sliceReadings(all, cut, all.times.length)
    yield toBuckets(sliceReadings(all, 0, cut), bucketing)
  }
  yield toBuckets(open, bucketing)
}
