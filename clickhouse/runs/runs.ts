import { z } from 'zod'
import { Refusal } from '../../domain/errors.ts'
import { hasEnded, type Run, type RunStatus, runStatusSchema } from '../../domain/runs/run.ts'
import { type Database, jsonColumn, type Row } from '../connection/database.ts'

const textOrNull = z.string().transform((text) => text || null)
const record = z.record(z.string(), z.unknown())

const rowSchema = z.object({
  namespace: z.string(),
  id: z.string(),
  kind: z.string(),
  status: runStatusSchema,
  summary: z.string(),
  parentId: textOrNull,
  flowId: textOrNull,
  datasource: textOrNull,
  depth: z.number(),
  countdown: z.number(),
  request: jsonColumn(record),
  fingerprint: z.string(),
  version: z.number(),
  progress: jsonColumn(z.object({ done: z.number(), total: z.number() }).nullable()),
  result: jsonColumn(record.nullable()),
  error: textOrNull,
  createdBy: z.string(),
  createdAt: z.number(),
  endedAt: z.number().nullable(),
})

const columns = (result: string): string => `namespace, id, kind, status, summary, parent_id AS parentId,
  flow_id AS flowId, datasource, depth, countdown, request, fingerprint, version, progress, ${result} AS result, error,
  created_by AS createdBy, created_at AS createdAt, ended_at AS endedAt`

function revisionOf({ status, version, result }: Run): number {
  const phase = hasEnded(status) ? 3 : Number(version > 0) + Number(result !== null)
  return phase * 2 ** 48 + Date.now()
}

export function runRow(run: Run): Row {
  const { parentId, flowId, createdBy, createdAt, endedAt, ...same } = run
  return {
    ...same,
    revision: revisionOf(run),
    parent_id: parentId ?? '',
    flow_id: flowId ?? '',
    datasource: run.datasource ?? '',
    request: JSON.stringify(run.request),
    progress: JSON.stringify(run.progress),
    result: JSON.stringify(run.result),
    error: run.error ?? '',
    created_by: createdBy,
    created_at: createdAt,
    ended_at: endedAt,
  }
}

export function saveRuns(db: Database, runs: readonly Run[]): Promise<void> {
  return db.insert('runs', runs.map(runRow))
}

export async function findRun(
  db: Database,
  { namespace, id }: Pick<Run, 'namespace' | 'id'>,
): Promise<Run | undefined> {
  const [run] = await db.rows(
    rowSchema,
    `SELECT ${columns('result')} FROM runs WHERE namespace = {namespace:String} AND id = {id:String}
     ORDER BY revision DESC LIMIT 1`,
    { namespace, id },
  )
  return run
}

export async function getRun(db: Database, key: Pick<Run, 'namespace' | 'id'>): Promise<Run> {
  const run = await findRun(db, key)
  if (!run) throw new Refusal(`run "${key.id}" does not exist`, { status: 404 })
  return run
}

export interface RunQuery {
  namespace: string
  parentId?: string | undefined
  kind?: string | undefined
  flowId?: string | undefined
  datasource?: string | undefined
  createdBy?: string | undefined
  statuses?: readonly RunStatus[] | undefined
  /** Continue after this run. */
  before?: Pick<Run, 'createdAt' | 'id'> | undefined
  limit: number
}

/** Runs, newest first, without their results, which can be large. */
export function listRuns(db: Database, query: RunQuery): Promise<Run[]> {
  const {
    namespace,
    parentId = '',
    kind = '',
    flowId = '',
    datasource = '',
    createdBy = '',
    statuses = [],
    before,
    limit,
  } = query
  const conditions = [
    'namespace = {namespace:String}',
    query.parentId !== undefined && 'parent_id = {parentId:String}',
    kind && 'kind = {kind:String}',
    flowId && 'flow_id = {flowId:String}',
    datasource && 'datasource = {datasource:String}',
    createdBy && 'created_by = {createdBy:String}',
  ]
  const current = [
    'true',
    statuses.length > 0 && 'status IN {statuses:Array(String)}',
    before && '(createdAt, id) < ({createdAt:Int64}, {id:String})',
  ]
  return db.rows(
    rowSchema,
    `SELECT * FROM (
       SELECT ${columns("'null'")} FROM runs WHERE ${conditions.filter(Boolean).join(' AND ')}
       ORDER BY id, revision DESC LIMIT 1 BY id
     ) WHERE ${current.filter(Boolean).join(' AND ')} ORDER BY createdAt DESC, id DESC LIMIT {limit:UInt32}`,
    {
      namespace,
      parentId,
      kind,
      flowId,
      datasource,
      createdBy,
      statuses,
      limit,
      createdAt: before?.createdAt ?? 0,
      id: before?.id ?? '',
    },
  )
}

export interface ChildCount {
  status: RunStatus
  count: number
  example: string
}

/** How many of the runs that a run started have each status, with one error as an example. */
export function countChildren(db: Database, { namespace, id }: Pick<Run, 'namespace' | 'id'>): Promise<ChildCount[]> {
  return db.rows(
    z.object({ status: runStatusSchema, count: z.number(), example: z.string() }),
    `SELECT status, count() AS count, min(concat(id, ': ', error)) AS example FROM (
       SELECT id, status, error FROM runs WHERE namespace = {namespace:String} AND parent_id = {id:String}
       ORDER BY id, revision DESC LIMIT 1 BY id
     ) GROUP BY status`,
    { namespace, id },
  )
}

/** The children of a run that have not begun, the shortest countdown first. */
export function listWaitingChildren(
  db: Database,
  { namespace, id }: Pick<Run, 'namespace' | 'id'>,
  { after, limit }: { after: Pick<Run, 'countdown' | 'id'> | null; limit: number },
): Promise<Run[]> {
  return db.rows(
    rowSchema,
    `SELECT * FROM (
       SELECT ${columns("'null'")} FROM runs WHERE namespace = {namespace:String} AND parent_id = {id:String}
       ORDER BY id, revision DESC LIMIT 1 BY id
     ) WHERE status = 'scheduled' AND (countdown, id) > ({countdown:Float64}, {last:String})
     ORDER BY countdown, id LIMIT {limit:UInt32}`,
    { namespace, id, countdown: after?.countdown ?? -1, last: after?.id ?? '', limit },
  )
}
