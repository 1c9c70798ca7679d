import { z } from 'zod'
import { flowRunSchema } from '../../domain/flows/requests.ts'
import type { Run, RunRef } from '../../domain/runs/run.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { type Database, jsonColumn, type Row } from '../connection/database.ts'

type RunKey = Pick<RunRef, 'namespace' | 'id'>

/** A datasource that a run is to work on. */
export interface Target {
  datasource: string
  range: TimeRange
  /** The channels that the run before it read or wrote there. */
  channels: string[]
  /** As in `FlowTarget`. */
  results: string
  properties: Record<string, unknown>
}

export type NewTarget = Pick<Target, 'datasource' | 'range'> & Partial<Target>

export function targetRow(run: RunKey, target: NewTarget): Row {
  const { datasource, range, channels = [], results = '', properties = {} } = target
  return {
    namespace: run.namespace,
    run: run.id,
    datasource,
    ...range,
    channels,
    results,
    properties: JSON.stringify(properties),
  }
}

export function saveTargets(db: Database, run: RunKey, targets: readonly NewTarget[]): Promise<void> {
  return db.insert(
    'run_targets',
    targets.map((target) => targetRow(run, target)),
  )
}

/** The targets after `after`, up to and including `last`. */
export interface Batch {
  after: string
  last: string
  size: number
}

const OF_RUN = 'namespace = {namespace:String} AND run = {id:String}'

/** Cuts the targets after `after` into at most `count` batches. */
export async function cutBatches(
  db: Database,
  { namespace, id }: RunKey,
  { after, size, count }: { after: string; size: number; count: number },
): Promise<Batch[]> {
  const rows = await db.rows(
    z.object({ last: z.string(), size: z.number() }),
    `SELECT max(datasource) AS last, count() AS size FROM (
       SELECT datasource, row_number() OVER (ORDER BY datasource) - 1 AS position FROM (
         SELECT DISTINCT datasource FROM run_targets WHERE ${OF_RUN} AND datasource > {after:String}
         ORDER BY datasource LIMIT {limit:UInt32})
     ) GROUP BY intDiv(position, {size:UInt32}) ORDER BY last`,
    { namespace, id, after, size, limit: size * count },
  )
  return rows.map((row, index) => ({ after: rows[index - 1]?.last ?? after, ...row }))
}

/** The target of a flow that was requested for one datasource, which the run's own record holds. */
function soleTargetOf({ kind, datasource, request }: Run): Target | undefined {
  const range = kind === 'flow' ? flowRunSchema.parse(request).range : undefined
  return range && datasource !== null ? { datasource, range, channels: [], results: '', properties: {} } : undefined
}

export async function countTargets(db: Database, run: Run): Promise<number> {
  if (soleTargetOf(run)) return 1
  const { namespace, id } = run
  const sql = `SELECT uniqExact(datasource) AS count FROM run_targets WHERE ${OF_RUN}`
  return (await db.rows(z.object({ count: z.number() }), sql, { namespace, id }))[0]?.count ?? 0
}

const rowSchema = z
  .object({
    datasource: z.string(),
    start: z.number(),
    end: z.number(),
    channels: z.array(z.string()),
    results: z.string(),
    properties: jsonColumn(z.record(z.string(), z.unknown())),
  })
  .transform(({ start, end, ...target }) => ({ ...target, range: { start, end } }))

/** The targets of one batch, or all of them. */
export async function loadTargets(db: Database, run: Run, batch?: Batch): Promise<Target[]> {
  const sole = soleTargetOf(run)
  if (sole) return [sole]
  const { namespace, id } = run
  return db.rows(
    rowSchema,
    `SELECT datasource, start, end, channels, results, properties FROM run_targets
     WHERE ${OF_RUN} ${batch ? 'AND datasource > {after:String} AND datasource <= {last:String}' : ''}
     ORDER BY datasource LIMIT 1 BY datasource`,
    { namespace, id, ...batch },
  )
}

/** Gives a run the targets on which an earlier run failed, or which it never reached. */
export function copyFailedTargets(db: Database, from: RunKey, to: RunKey): Promise<void> {
  // In a subquery, or the new value of `run` would stand in for the column in the condition too.
  return db.command(
    `INSERT INTO run_targets SELECT * REPLACE ({to:String} AS run) FROM (
       SELECT * FROM run_targets
       WHERE ${OF_RUN} AND datasource NOT IN (SELECT datasource FROM flow_outcomes WHERE ${OF_RUN} AND status != 'failed'))`,
    { namespace: from.namespace, id: from.id, to: to.id },
  )
}
