import { z } from 'zod'
import type { Classifier } from '../../domain/datasources/channels.ts'
import type { StoreFacts } from '../../domain/ingestion/content.ts'
import { type SeriesKey, seriesIdOf } from '../../domain/readings/readings.ts'
import { type Database, forIds } from '../connection/database.ts'
import { findDatasources } from '../datasources/datasources.ts'

interface Scope {
  namespace: string
  asOf: number
}

async function latestLengths(db: Database, scope: Scope, series: SeriesKey[]): Promise<(number | undefined)[]> {
  const channels = [...new Set(series.map(({ channel }) => channel))]
  const rows = await forIds(
    series.map(({ datasource }) => datasource),
    (datasources) =>
      db.rows(
        z.object({ datasource: z.string(), channel: z.string(), latest: z.number() }),
        `SELECT datasource, channel, argMax(length, (day, version)) AS latest FROM reading_blocks
         WHERE namespace = {namespace:String} AND channel IN {channels:Array(String)}
           AND datasource IN {datasources:Array(String)} AND length > 0 AND version <= {asOf:UInt64}
           AND (empty(qualities) OR arrayMin(qualities) < 3)
         GROUP BY datasource, channel`,
        { ...scope, channels, datasources },
      ),
  )
  const lengths = new Map(rows.map((row) => [seriesIdOf(row), row.latest]))
  return series.map((each) => lengths.get(seriesIdOf(each)))
}

/** Answers a file reader's questions about a namespace. */
export function storeFacts(db: Database, scope: Scope, classifiers: ReadonlyMap<string, Classifier>): StoreFacts {
  return {
    classifierOf: (channel) => classifiers.get(channel),
    intervalsOf: (series) => latestLengths(db, scope, series),
    async timezonesOf(series): Promise<(string | undefined)[]> {
      const found = await findDatasources(db, { ...scope, ids: series.map(({ datasource }) => datasource) })
      return series.map(({ datasource }) => found.get(datasource)?.timezone)
    },
  }
}
