import type { SeriesSet } from '../../clickhouse/readings/read-series.ts'
import { countSeries } from '../../domain/aggregation/headcount.ts'
import { DATASOURCE_COUNT } from '../../domain/datasources/channels.ts'
import { writeBetween } from '../../domain/readings/difference.ts'
import {
  concatReadings,
  pickReadings,
  type Readings,
  readingsBetween,
  type SeriesReadings,
  spanOf,
} from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import type { ChannelResult, GroupJob } from './fold-groups.ts'

export interface Computed {
  group: GroupJob
  results: ChannelResult[]
}

/** Where a result stops replacing its channel: after the range, and the rest of a last interval that reaches past it. */
const endOf = (group: GroupJob, { readings }: ChannelResult): number => Math.max(group.range.end, spanOf(readings).end)

/** What is replaced in any of the channels. */
export function replacedRange({ group, results }: Computed): TimeRange {
  return { start: group.range.start, end: Math.max(group.range.end, ...results.map((result) => endOf(group, result))) }
}

/** Those of `counts` at whose time one of the channels has a point. */
function countsWithPoints(counts: Readings, channels: readonly Readings[]): Readings {
  const hasPoint = (start: number): boolean =>
    channels.some((readings) => readingsBetween(readings, { start, end: start + 1 }).times.length > 0)
  return pickReadings(
    counts,
    Array.from(counts.times).flatMap((time, index) => (hasPoint(time) ? [index] : [])),
  )
}

/** The writes that turn a group's stored points into its new ones. */
export function writesOf(computed: Computed, channels: readonly string[], stored: SeriesSet): SeriesReadings[] {
  const { group, results } = computed
  const { start, end } = replacedRange(computed)
  const before = (channel: string, from = start, to = end): Readings =>
    readingsBetween(stored.get(group.id, channel), { start: from, end: to })
  const after = channels.map((channel) => {
    const result = results.find((each) => each.channel === channel)
    if (!result) return { channel, readings: before(channel) }
    const parts = [before(channel, start, result.start), result.readings, before(channel, endOf(group, result))]
    return { channel, readings: concatReadings(parts) }
  })
  const points = after.map(({ readings }) => readings)
  const counts = concatReadings([
    countSeries(
      group.headcount,
      points.map((readings) => readingsBetween(readings, group.range)),
    ),
    countsWithPoints(before(DATASOURCE_COUNT, group.range.end), points),
  ])
  return [...after, { channel: DATASOURCE_COUNT, readings: counts }]
    .map(({ channel, readings }) => ({
      datasource: group.id,
      channel,
      readings: writeBetween(before(channel), readings),
    }))
    .filter(({ readings }) => readings.times.length > 0)
}
