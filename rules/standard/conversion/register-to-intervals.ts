import { bucketOf, type Duration, isBucket } from '../../../domain/time/durations.ts'
import type { Zone } from '../../../domain/time/zones.ts'
import { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import type { PointInput } from '../../series/input.ts'
import { medianDistance } from '../../series/intervals.ts'
import type { Point } from '../../series/points.ts'
import { Series } from '../../series/series.ts'
import { toDuration, toMillis, zoneNamed } from '../../series/time.ts'
import { classifierOf, destinationChannel, sourceChannel, withMargins, workingSeries } from '../channels.ts'
import { METHOD } from '../estimation/grid.ts'
import { difference, REGISTER, readRegister } from '../registers.ts'
import { declare, settingsOf } from '../settings.ts'
import { report } from '../validation/report.ts'
import { unitConverter } from './units.ts'

const USUAL_INTERVALS = ['PT1M', 'PT5M', 'PT10M', 'PT15M', 'PT30M', 'PT1H', 'P1D', 'P1M']
const MAX_INTERVALS = 1_000_000

/** The usual interval nearest to the median distance between reads. */
function intervalOf({ columns: { times } }: Series): string {
  const usual = medianDistance(times)?.length ?? 1
  const misfit = (interval: string): number => Math.abs(Math.log(toMillis(interval) / usual))
  return USUAL_INTERVALS.reduce((best, interval) => (misfit(interval) < misfit(best) ? interval : best))
}

interface Layout {
  bucket: Duration
  zone: Zone
  snap: number
}

/** The register at each edge of an interval that the reads span: a read close to it, or else interpolated. */
function atEdges(
  reads: readonly Point[],
  { bucket, zone, snap }: Layout,
): { time: number; value: number; isRead: boolean }[] {
  const edges = []
  const end = (reads.at(-1)?.time ?? 0) + snap
  let next = 0
  for (
    let time = bucketOf(reads[0]?.time ?? 0, bucket, zone).start;
    time <= end;
    time = bucketOf(time, bucket, zone).end
  ) {
    while ((reads[next]?.time ?? time) < time) next++
    const [before, after] = [reads[next - 1], reads[next]]
    const nearest = before && (!after || time - before.time < after.time - time) ? before : after
    if (nearest && Math.abs(nearest.time - time) <= snap)
      edges.push({ time, value: nearest.value, isRead: nearest.quality === 'measured' })
    else if (before && after) {
      const value = before.value + ((after.value - before.value) * (time - before.time)) / (after.time - before.time)
      edges.push({ time, value, isRead: false })
    }
    if (edges.length > MAX_INTERVALS) throw new RangeError(`the reads span over ${MAX_INTERVALS} intervals`)
  }
  return edges
}

export class RegisterToIntervals extends AbstractRule {
  static readonly description = 'Turns register reads into the amount used in each interval'
  static readonly parameters = declare({
    interval: {
      type: 'duration',
      required: false,
      description: 'By default the usual interval nearest to that of the reads',
    },
    max_period: { type: 'duration', default: 'P35D', description: 'How far beyond the range to look for a read' },
    ...REGISTER,
  })

  override async apply(params?: object): Promise<RuleResult> {
    const settings = settingsOf(RegisterToIntervals.parameters, params)
    const [source, margin] = [sourceChannel(this), toMillis(settings.max_period)]
    if (source === destinationChannel(this))
      throw new TypeError('register_to_intervals needs a destination other than its source')
    const convert = unitConverter(classifierOf(this, source).unit, classifierOf(this, destinationChannel(this)).unit)
    const register = await withMargins(this, workingSeries(this), source, { before: margin, after: margin })
    const interval = settings.interval ?? intervalOf(register)
    const bucket = toDuration(interval)
    if (!isBucket(bucket))
      throw new RangeError(`${interval} is not in months, weeks or days, and does not divide a day`)
    const layout = {
      bucket,
      zone: zoneNamed(this.datasource.timezone),
      snap: Math.min(toMillis(settings.snap), toMillis(interval) / 4),
    }
    const { stretches, invalid, drops } = readRegister(register, settings.rollover)

    // A read in the range settles the use since the read before it, wherever that lies.
    const { start, end } = this.range
    const from = stretches.flat().findLast(({ time }) => time < start)?.time ?? start
    const intervals = stretches.flatMap((reads) =>
      atEdges(reads, layout).flatMap((opening, position, edges): PointInput<number> | [] => {
        const closing = edges[position + 1]
        if (!closing || closing.time <= Math.min(from + layout.snap, start) || opening.time >= end) return []
        const value = convert(difference(opening.value, closing.value) * settings.multiplier)
        const point = { time: opening.time, length: closing.time - opening.time, value }
        return opening.isRead && closing.isRead
          ? point
          : { ...point, quality: 'estimated', attributes: { [METHOD]: 'register_split' } }
      }),
    )
    const result = new Series(intervals)
    const { flowMetadataProperties } = report(this, { register_invalid: invalid, register_drop: drops })
    return new RuleResult({ result, flowMetadataProperties })
  }
}
