import { z } from 'zod'
import type { Database, Row } from '../connection/database.ts'

const eventSchema = z.object({
  version: z.number(),
  runId: z.string(),
  datasource: z.string(),
  /** The order among the events of one version, run and datasource. */
  position: z.number(),
  source: z.string(),
  actor: z.string(),
  level: z.string(),
  message: z.string(),
})

export type AuditEvent = z.infer<typeof eventSchema>

export function auditRow({ runId = '', datasource = '', position = 0, ...event }: Partial<AuditEvent>): Row {
  return { ...event, run: runId, datasource, position }
}

export interface AuditQuery {
  namespace: string
  runId?: string | undefined
  datasource?: string | undefined
  source?: string | undefined
  actor?: string | undefined
  level?: string | undefined
  /** Only events of this version or newer. */
  since?: number | undefined
  after?: Pick<AuditEvent, 'version' | 'datasource' | 'position'> | undefined
  limit: number
}

/** The newest run's events first; those of one run in the order in which they happened on each datasource. */
export function listAuditEvents(db: Database, query: AuditQuery): Promise<AuditEvent[]> {
  const { namespace, runId = '', datasource = '', source = '', actor = '', level = '', since = 0, after, limit } = query
  const conditions = [
    'namespace = {namespace:String} AND version >= {since:UInt64}',
    runId && 'run = {runId:String}',
    datasource && 'datasource = {datasource:String}',
    source && 'source = {source:String}',
    actor && 'actor = {actor:String}',
    level && 'level = {level:String}',
    after &&
      `(version < {version:UInt64}
        OR (version = {version:UInt64} AND (datasource, position) > ({last:String}, {position:UInt32})))`,
  ]
  const cursor = { version: after?.version ?? 0, last: after?.datasource ?? '', position: after?.position ?? 0 }
  return db.rows(
    eventSchema,
    `SELECT version, run AS runId, datasource, position, source, actor, level, message FROM audit_events
     WHERE ${conditions.filter(Boolean).join(' AND ')}
     ORDER BY version DESC, datasource, position LIMIT 1 BY version, run, datasource, position LIMIT {limit:UInt32}`,
    { namespace, runId, datasource, source, actor, level, since, limit, ...cursor },
  )
}
