import { positionOf } from '../../domain/readings/readings.ts'
import { bucketOf } from '../../domain/time/durations.ts'
import type { AbstractRule } from '../framework/rule.ts'
import { toDuration, zoneNamed } from '../series/time.ts'
import type { Margins } from './channels.ts'

/** The positions `[from, to)` of the readings that start on one local day. */
export interface Day {
  start: number
  from: number
  to: number
}

const ONE_DAY = { months: 0, days: 1, millis: 0 }

export function localDays(times: Float64Array, timezone: string): Day[] {
  const zone = zoneNamed(timezone)
  const days: Day[] = []
  for (let from = 0; from < times.length; ) {
    const { start, end } = bucketOf(times[from] ?? 0, ONE_DAY, zone)
    const to = Math.max(positionOf(times, end), from + 1)
    days.push({ start, from, to })
    from = to
  }
  return days
}

/** What the flow's range lacks of its first and last bucket. */
export function bucketMargins({ range, datasource }: AbstractRule, size: string): Margins {
  const [bucket, zone] = [toDuration(size), zoneNamed(datasource.timezone)]
  return {
    before: range.start - bucketOf(range.start, bucket, zone).start,
    after: bucketOf(range.end - 1, bucket, zone).end - range.end,
  }
}
