import { z } from 'zod'
import type { Datasource } from '../../domain/datasources/datasource.ts'
import type { Database } from '../connection/database.ts'
import { selectDatasources } from '../datasources/datasources.ts'

const lastSchema = z.object({ id: z.string(), ts: z.number(), value: z.number().nullable() })

/** The last reading of one channel of a datasource, or of each. */
export async function readLastReadings(
  db: Database,
  { namespace, datasource, channel = '' }: { namespace: string; datasource: string; channel?: string | undefined },
): Promise<z.infer<typeof lastSchema>[]> {
  const series = `namespace = {namespace:String} AND datasource = {datasource:String}
                  ${channel && 'AND channel = {channel:String}'}`
  const select = (condition: string, id: string): Promise<z.infer<typeof lastSchema>[]> =>
    db.rows(
      lastSchema,
      `SELECT channel AS id, toUnixTimestamp64Milli(time) AS ts, value FROM readings
       WHERE ${series} AND ${condition} ORDER BY channel, time DESC LIMIT 1 BY channel`,
      { namespace, datasource, channel, id },
    )
  const lastDays = await db.rows(
    z.object({ id: z.string(), day: z.number() }),
    `SELECT channel AS id, toUInt16(max(day)) AS day FROM reading_blocks WHERE ${series} GROUP BY channel`,
    { namespace, datasource, channel },
  )
  const found = []
  for (const { id, day } of lastDays) {
    const [onLastDay] = await select(`channel = {id:String} AND day = toDate(${day})`, id)
    // The last day may hold nothing but removals.
    found.push(...(onLastDay ? [onLastDay] : await select('channel = {id:String}', id)))
  }
  return found
}

export function firstDatasources(db: Database, namespace: string, limit: number): Promise<Datasource[]> {
  const condition = `id IN (SELECT id FROM datasources WHERE namespace = {namespace:String}
                            GROUP BY id HAVING NOT argMax(deleted, version) ORDER BY id LIMIT {limit:UInt32})`
  return selectDatasources(db, { namespace }, condition, { limit })
}
