import { z } from 'zod'
import type { Database } from '../../clickhouse/connection/database.ts'
import { findDatasources, missingDatasource } from '../../clickhouse/datasources/datasources.ts'
import { getClassifier } from '../../clickhouse/definitions/definitions.ts'
import type { OneSeriesQuery } from '../../clickhouse/readings/survey.ts'
import type { Classifier } from '../../domain/datasources/channels.ts'
import { idSchema } from '../../domain/ids.ts'
import { isLocalTime, parseRange, versionAsOf } from '../../domain/time/instants.ts'
import { timeSchema, timezoneSchema } from '../../domain/time/schemas.ts'
import { Zone } from '../../domain/time/zones.ts'
import type { Call } from '../http/routes.ts'

export const SERIES_ROUTE = {
  tag: 'Readings',
  path: '/v1/datasources/{id}/channels/{channel}',
  params: z.object({ id: idSchema, channel: idSchema }),
}

export const seriesQuerySchema = z.object({
  start: timeSchema.optional(),
  end: timeSchema.optional(),
  asOf: timeSchema.optional().describe('Answer with what was stored at this time'),
  timezone: timezoneSchema
    .optional()
    .describe("For times without an offset, and for buckets; the datasource's if absent"),
})

export interface OpenSeries {
  query: OneSeriesQuery
  classifier: Classifier
  zone: Zone
}

type SeriesCall = Call<z.infer<typeof SERIES_ROUTE.params>, z.infer<typeof seriesQuerySchema>>

function queryIn({ namespace, params: { id, channel }, query }: SeriesCall, zone: Zone): OneSeriesQuery {
  return { namespace, datasource: id, channel, range: parseRange(query, zone), asOf: versionAsOf(query.asOf, zone) }
}

/** What to read, unless that depends on a time zone, which may be the datasource's. */
export function zonelessQuery(call: SeriesCall): OneSeriesQuery | undefined {
  const { start, end, asOf } = call.query
  return [start, end, asOf].some((time) => time && isLocalTime(time)) ? undefined : queryIn(call, new Zone('UTC'))
}

/** Finds the series that a request is about. A group that has lost its members still answers, with no readings. */
export async function openSeries(db: Database, call: SeriesCall): Promise<OpenSeries> {
  const { namespace, query } = call
  const { id, channel } = call.params
  const datasource = (await findDatasources(db, { namespace, ids: [id], withDeleted: true })).get(id)
  const vanishedGroup = (datasource?.virtual?.groupValues.length ?? 0) > 0
  if (!datasource || (datasource.deleted && !vanishedGroup && query.asOf === undefined)) throw missingDatasource(id)
  const classifier = await getClassifier(db, { namespace, id: channel })
  const zone = new Zone(query.timezone ?? datasource.timezone)
  return { query: queryIn(call, zone), classifier, zone }
}
