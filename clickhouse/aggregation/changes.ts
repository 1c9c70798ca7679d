import { z } from 'zod'
import type { Change } from '../../domain/aggregation/live.ts'
import { AGGREGATIONS } from '../../domain/kinds.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import type { Database } from '../connection/database.ts'

export async function hasLiveAggregation(db: Database, namespace: string): Promise<boolean> {
  const found = await db.bytes(
    `SELECT 1 FROM definitions WHERE namespace = {namespace:String} AND kind = {kind:String}
     GROUP BY id HAVING JSONType(argMax(body, version), 'live') = 'Object' LIMIT 1`,
    { namespace, kind: AGGREGATIONS.name },
  )
  return found.length > 0
}

const DATASOURCES_AT_A_TIME = 5000

const rowSchema = z.object({
  datasource: z.string(),
  changes: z.array(z.tuple([z.string(), z.number(), z.number(), z.number(), z.number()])),
})

/** The changes in `batches`, some datasources at a time. */
export async function* readChanges(
  db: Database,
  namespace: string,
  batches: readonly string[],
): AsyncIterable<Change[]> {
  for (let after = '', more = true; more; ) {
    const rows = await db.rows(
      rowSchema,
      `SELECT datasource, groupUniqArray((toString(channel), start, end, if(channel = '', version, 0), depth)) AS changes
       FROM changes
       WHERE namespace = {namespace:String} AND batch IN {batches:Array(String)} AND datasource > {after:String}
       GROUP BY datasource ORDER BY datasource LIMIT {limit:UInt32}`,
      { namespace, batches, after, limit: DATASOURCES_AT_A_TIME },
    )
    yield rows.flatMap(({ datasource, changes }) =>
      changes.map(([channel, start, end, version, depth]) => ({ datasource, channel, start, end, version, depth })),
    )
    after = rows.at(-1)?.datasource ?? ''
    more = rows.length === DATASOURCES_AT_A_TIME
  }
}

/** A row without a datasource says that its batch has been followed. */
export function markFollowed(db: Database, namespace: string, batches: readonly string[]): Promise<void> {
  return db.insert(
    'changes',
    batches.map((batch) => ({ namespace, batch })),
  )
}

/** The batches of all namespaces that were recorded in `range`, and that nobody has followed. */
export function listUnfollowed(db: Database, range: TimeRange): Promise<{ namespace: string; batch: string }[]> {
  return db.rows(
    z.object({ namespace: z.string(), batch: z.string() }),
    `SELECT namespace, batch FROM changes WHERE recorded_at >= toDateTime(intDiv({start:Int64}, 1000))
     GROUP BY namespace, batch
     HAVING min(datasource) != '' AND max(recorded_at) < toDateTime(intDiv({end:Int64}, 1000))`,
    { ...range },
  )
}
