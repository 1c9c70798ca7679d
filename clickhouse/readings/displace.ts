import { z } from 'zod'
import { LONGEST_INTERVAL } from '../../domain/readings/input.ts'
import { displaceOverlapped, type Grid, liesOn } from '../../domain/readings/overlaps.ts'
import { type SeriesReadings, seriesIdOf, spanOf } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { hull } from '../../domain/time/ranges.ts'
import { type Database, forIds } from '../connection/database.ts'
import { daysOf, OF_SERIES, readSeries } from './read-series.ts'

const gridSchema = z.object({ datasource: z.string(), channel: z.string(), length: z.number(), phase: z.number() })

/**
 * Completes writes so that they replace the stored intervals that they overlap. One query finds the series whose
 * stored grid differs from the write's; only those, which are rare, are read.
 */
export async function displaceStored(
  db: Database,
  { namespace, asOf, writes }: { namespace: string; asOf: number; writes: readonly SeriesReadings[] },
): Promise<SeriesReadings[]> {
  const intervals = writes.filter(({ readings }) => readings.lengths.some(Boolean))
  const span = intervals.reduce<TimeRange | undefined>((all, { readings }) => hull(all, spanOf(readings)), undefined)
  if (!span) return [...writes]
  const grids = new Map<string, Grid[]>()
  const channels = [...new Set(intervals.map(({ channel }) => channel))]
  const rows = await forIds(
    intervals.map(({ datasource }) => datasource),
    (datasources) =>
      db.rows(
        gridSchema,
        `SELECT DISTINCT datasource, channel, length, (toUInt64(toUInt16(day)) * 86400000 + offset) % length AS phase
         FROM reading_blocks ARRAY JOIN if(step = 0, offsets, [first]) AS offset
         WHERE ${OF_SERIES} AND length > 0 AND (toUInt64(toUInt16(day)) + 1) * 86400000 + length > {start:UInt64}`,
        { namespace, channels, datasources, ...span, ...daysOf({ ...span, start: span.start - LONGEST_INTERVAL }) },
      ),
  )
  for (const grid of rows) {
    const key = seriesIdOf(grid)
    grids.set(key, [...(grids.get(key) ?? []), grid])
  }

  const completed: SeriesReadings[] = []
  for (const write of writes) {
    const { datasource, channel, readings } = write
    const stored = grids.get(seriesIdOf({ datasource, channel })) ?? []
    if (stored.every((grid) => liesOn(readings, grid))) {
      completed.push(write)
      continue
    }
    const { start, end } = spanOf(readings)
    const range = { start: start - stored.reduce((longest, { length }) => Math.max(longest, length), 0), end }
    const before = await readSeries(db, { namespace, datasources: [datasource], channels: [channel], range, asOf })
    completed.push({ datasource, channel, readings: displaceOverlapped(before.get(datasource, channel), readings) })
  }
  return completed
}
