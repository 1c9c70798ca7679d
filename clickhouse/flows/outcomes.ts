import { z } from 'zod'
import { type Outcome, outcomeSchema, type RunRef } from '../../domain/runs/run.ts'
import type { Database } from '../connection/database.ts'

const rowSchema = z.object({
  runId: z.string(),
  datasource: z.string(),
  flowId: z.string(),
  version: z.number(),
  status: outcomeSchema,
  message: z.string(),
  metadata: z.record(z.string(), z.string()),
  preview: z.string(),
})

export type StoredOutcome = z.infer<typeof rowSchema>

export interface OutcomeQuery {
  namespace: string
  runId?: string | undefined
  datasource?: string | undefined
  flowId?: string | undefined
  status?: Outcome | undefined
  /** Only outcomes whose flow metadata has this key, and `value` under it if that is given. */
  key?: string | undefined
  value?: string | undefined
  after?: Pick<StoredOutcome, 'version' | 'datasource'> | undefined
  limit: number
}

/** How flows ended on datasources: the newest run first, and within it in order of datasource. */
export function listOutcomes(db: Database, query: OutcomeQuery): Promise<StoredOutcome[]> {
  const { namespace, runId = '', datasource = '', flowId = '', status = '', key = '', value = '', after, limit } = query
  const conditions = [
    'namespace = {namespace:String}',
    runId && 'run = {runId:String}',
    datasource && 'datasource = {datasource:String}',
    flowId && 'flow = {flowId:String}',
    status && 'status = {status:String}',
    key && 'mapContains(metadata, {key:String})',
    key && query.value !== undefined && 'metadata[{key:String}] = {value:String}',
    after && '(version < {version:UInt64} OR (version = {version:UInt64} AND datasource > {last:String}))',
  ]
  const cursor = { version: after?.version ?? 0, last: after?.datasource ?? '' }
  return db.rows(
    rowSchema,
    `SELECT run AS runId, datasource, flow AS flowId, version, status, message, metadata, preview FROM flow_outcomes
     WHERE ${conditions.filter(Boolean).join(' AND ')}
     ORDER BY version DESC, datasource LIMIT 1 BY run, datasource LIMIT {limit:UInt32}`,
    { namespace, runId, datasource, flowId, status, key, value, limit, ...cursor },
  )
}

/** How many datasources of a run have had each outcome so far. */
export async function countOutcomes(
  db: Database,
  { namespace, id }: Pick<RunRef, 'namespace' | 'id'>,
): Promise<Record<Outcome, number>> {
  const rows = await db.rows(
    z.object({ status: outcomeSchema, count: z.number() }),
    `SELECT status, uniqExact(datasource) AS count
     FROM flow_outcomes WHERE namespace = {namespace:String} AND run = {id:String} GROUP BY status`,
    { namespace, id },
  )
  const counts = { succeeded: 0, stopped: 0, cancelled: 0, failed: 0 }
  for (const { status, count } of rows) counts[status] = count
  return counts
}
