import { z } from 'zod'
import { REMOVED, removalsAt, type SeriesKey, type SeriesReadings } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { hull } from '../../domain/time/ranges.ts'
import type { Database } from '../connection/database.ts'
import { resolveVersions } from '../readings/decode-blocks.ts'
import { readBlocks } from '../readings/read-series.ts'
import type { ConversationKey } from './conversations.ts'

const SERIES_AT_A_TIME = 200

const rowSchema = z.object({
  datasource: z.string(),
  channel: z.string(),
  version: z.number(),
  start: z.number(),
  end: z.number(),
})

/** Removals of the readings that a message stored and that nothing has replaced since, less those that `keep` picks. */
export async function* removalsOf(
  db: Database,
  { namespace, id }: ConversationKey,
  keep: (series: SeriesKey, time: number) => boolean,
): AsyncIterable<SeriesReadings> {
  const stored = await db.rows(
    rowSchema,
    `SELECT DISTINCT datasource, channel, version, start, end FROM message_series
     WHERE namespace = {namespace:String} AND conversation = {id:String} ORDER BY start, datasource`,
    { namespace, id },
  )
  for (let first = 0; first < stored.length; first += SERIES_AT_A_TIME) {
    const page = stored.slice(first, first + SERIES_AT_A_TIME)
    const found = await readBlocks(db, {
      namespace,
      datasources: page.map(({ datasource }) => datasource),
      channels: [...new Set(page.map(({ channel }) => channel))],
      range: page.reduce<TimeRange>(hull, page[0] ?? { start: 0, end: 0 }),
    })
    for (const { blocks, ...series } of found) {
      const own = page.find(({ datasource, channel }) => datasource === series.datasource && channel === series.channel)
      const all = resolveVersions(blocks)
      const positions = [...all.times.keys()].filter(
        (at) => all.versions[at] === own?.version && all.qualities[at] !== REMOVED && !keep(series, all.times[at] ?? 0),
      )
      if (positions.length > 0) yield { ...series, readings: removalsAt(all, positions) }
    }
  }
}
