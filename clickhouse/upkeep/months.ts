import { z } from 'zod'
import type { Database } from '../connection/database.ts'
import { BLOCK_TABLES } from '../paths/mutate.ts'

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
