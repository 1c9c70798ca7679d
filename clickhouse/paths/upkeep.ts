import { z } from 'zod'
import type { Run } from '../../domain/runs/run.ts'
import type { Database } from '../connection/database.ts'
import { BLOCK_TABLES } from './mutate.ts'

const months = z.object({ month: z.number() }).transform(({ month }) => month)

/** The months in which a namespace has readings. */
export function listMonths(db: Database, namespace: string): Promise<number[]> {
  const sql =
    'SELECT DISTINCT toYYYYMM(day) AS month FROM reading_blocks WHERE namespace = {namespace:String} ORDER BY month'
  return db.rows(months, sql, { namespace })
}

/** The months of any namespace that ClickHouse has written a part of since a time. */
export function listChangedMonths(db: Database, since: number): Promise<number[]> {
  return db.rows(
    months,
    `SELECT DISTINCT toUInt32(partition_id) AS month FROM system.parts
     WHERE database = currentDatabase() AND table = 'reading_blocks' AND active
       AND toUnixTimestamp(modification_time) >= {since:Int64} ORDER BY month`,
    { since: Math.floor(since / 1000) },
  )
}

/** Merges ClickHouse's parts of a month into one. */
export async function mergeParts(db: Database, month: number): Promise<void> {
  for (const table of BLOCK_TABLES) {
    await db.command(
      `OPTIMIZE TABLE ${table} PARTITION {month:UInt32} FINAL SETTINGS optimize_skip_merged_partitions = 1`,
      { month },
    )
  }
}

const openRuns = (condition: string): string => `
  SELECT namespace, id, any(created_at) AS created, any(countdown) AS wait FROM runs WHERE ${condition}
  GROUP BY namespace, id HAVING argMax(status, revision) IN ('scheduled', 'running')`

/**
 * The newest version that may be compacted. An aggregation reads a compacted block whatever its version, so none may
 * hold what is newer than an aggregation under way.
 */
export async function findHorizon(db: Database, namespace: string): Promise<number> {
  const now = await db.nextVersion()
  const [oldest] = await db.rows(
    z.object({ start: z.number().nullable() }),
    `SELECT minOrNull(created + toInt64(wait * 1000)) AS start
     FROM (${openRuns("namespace = {namespace:String} AND kind = 'aggregation'")})`,
    { namespace },
  )
  return Math.min(now, (oldest?.start ?? Infinity) * 1000)
}

type RunKey = Pick<Run, 'namespace' | 'id'>

/** The open runs of all namespaces that have no parent and were made before a time. */
export function listOpenRuns(db: Database, query: { before: number; after: RunKey; limit: number }): Promise<RunKey[]> {
  const { before, after, limit } = query
  return db.rows(
    z.object({ namespace: z.string(), id: z.string() }),
    `SELECT namespace, id FROM (${openRuns("parent_id = '' AND created_at < {before:Int64}")})
     WHERE (namespace, id) > ({namespace:String}, {id:String}) ORDER BY namespace, id LIMIT {limit:UInt32}`,
    { before, limit, ...after },
  )
}
