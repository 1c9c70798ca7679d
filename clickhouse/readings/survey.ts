import { z } from 'zod'
import type { ChannelSummary } from '../../domain/datasources/snapshot.ts'
import type { Grid } from '../../domain/readings/overlaps.ts'
import type { Readings, SeriesKey } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { overlap } from '../../domain/time/ranges.ts'
import { DAY } from '../../domain/time/zones.ts'
import { type Database, forIds, LATEST } from '../connection/database.ts'
import { daysOf, OF_SERIES, readSeries, type SeriesQuery } from './read-series.ts'

export interface StoredChannel extends ChannelSummary {
  datasource: string
  /** The UTC days from its first write to its last. */
  range: TimeRange
  /** How many values it holds, superseded ones included. */
  slots: number
  /** Present if all that was ever written on it lies on one grid. */
  grid: Grid | undefined
}

const channelSchema = z
  .object({
    datasource: z.string(),
    id: z.string(),
    isSource: z.boolean(),
    days: z.tuple([z.number(), z.number()]),
    slots: z.number(),
    grid: z.tuple([z.number(), z.number(), z.boolean()]),
  })
  .transform(({ days: [first, last], grid: [length, phase, isShared], ...channel }) => ({
    ...channel,
    range: { start: first * DAY, end: (last + 1) * DAY },
    grid: isShared ? { length, phase } : undefined,
  }))

/** The channels that have been written on each of `datasources`. */
export function listChannels(
  db: Database,
  query: { namespace: string; datasources: readonly string[] },
): Promise<StoredChannel[]> {
  return forIds(query.datasources, (datasources) =>
    db.rows(
      channelSchema,
      `WITH (toUInt64(toUInt16(day)) * 86400000 + first) % greatest(length, 1) AS phase
       SELECT datasource, channel AS id, toBool(min(writer) = 0) AS isSource,
              [toUInt16(min(day)), toUInt16(max(day))] AS days, sum(slots) AS slots,
              (max(length), max(phase),
               toBool(min(length) = max(length) AND min(phase) = max(phase) AND min(step) > 0)) AS grid
       FROM reading_blocks
       WHERE namespace = {namespace:String} AND datasource IN {datasources:Array(String)}
       GROUP BY datasource, channel ORDER BY datasource, channel`,
      { namespace: query.namespace, datasources },
    ),
  )
}

/** How many values a read of each datasource would load, superseded ones included. */
export async function countSlots(db: Database, query: SeriesQuery): Promise<Map<string, number>> {
  const rows = await forIds(query.datasources, (datasources) =>
    db.rows(
      z.object({ datasource: z.string(), slots: z.number() }),
      `SELECT datasource, sum(slots) AS slots FROM reading_blocks WHERE ${OF_SERIES} GROUP BY datasource`,
      { namespace: query.namespace, channels: query.channels, datasources, ...daysOf(query.range) },
    ),
  )
  return new Map(rows.map(({ datasource, slots }) => [datasource, slots]))
}

const SLOTS_AT_A_TIME = 250_000
const SHORT_RANGE = 35 * DAY

export interface OneSeriesQuery extends SeriesKey {
  namespace: string
  range: TimeRange
  asOf?: number | undefined
}

/** Reads one series of any length in order, some days at a time. */
export async function* walkSeries(db: Database, query: OneSeriesQuery): AsyncIterable<Readings> {
  const { namespace, datasource, channel, range, asOf = LATEST } = query
  const selection = { namespace, datasources: [datasource], channels: [channel] }
  const read = async (days: TimeRange): Promise<Readings> =>
    (await readSeries(db, { ...selection, range: overlap(range, days), asOf })).get(datasource, channel)
  if (range.end - range.start <= SHORT_RANGE) return yield read(range)
  const days = await db.rows(
    z.object({ number: z.number(), slots: z.number() }),
    `SELECT toUInt16(day) AS number, sum(slots) AS slots FROM reading_blocks WHERE ${OF_SERIES}
     GROUP BY day ORDER BY day`,
    { ...selection, ...daysOf(range) },
  )
  let start = range.start
  let total = 0
  for (const [index, { number, slots }] of days.entries()) {
    total += slots
    if (total < SLOTS_AT_A_TIME && index < days.length - 1) continue
    yield read({ start, end: (number + 1) * DAY })
    start = (number + 1) * DAY
    total = 0
  }
}

/** The interval length of the series, or without a datasource of the channel, on the day nearest to `near`. */
export async function usualLength(
  db: Database,
  query: { namespace: string; channel: string; datasource?: string | undefined; near?: number | undefined },
): Promise<number | undefined> {
  const { namespace, channel, datasource, near = Date.now() } = query
  const [row] = await db.rows(
    z.object({ length: z.number() }),
    `SELECT length FROM reading_blocks
     WHERE namespace = {namespace:String} AND channel = {channel:String} AND length > 0
       ${datasource === undefined ? '' : 'AND datasource = {datasource:String}'}
       AND (empty(qualities) OR arrayMin(qualities) < 3)
     ORDER BY abs(toInt32(toUInt16(day)) - {day:Int32}), version DESC LIMIT 1`,
    { namespace, channel, datasource: datasource ?? '', day: Math.floor(near / DAY) },
  )
  return row?.length
}

export async function isChannelUsed(db: Database, query: { namespace: string; channel: string }): Promise<boolean> {
  const sql = 'SELECT 1 FROM reading_blocks WHERE namespace = {namespace:String} AND channel = {channel:String} LIMIT 1'
  return (await db.bytes(sql, query)).length > 0
}
