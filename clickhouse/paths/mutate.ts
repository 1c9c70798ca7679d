import { z } from 'zod'
import type { Database } from '../connection/database.ts'
import type { Parameters } from '../connection/transport.ts'

export const BLOCK_TABLES = ['reading_blocks', 'replaced_blocks']

export interface Mutation {
  table: string
  /** `DELETE`, or `UPDATE` and its assignments. */
  action: string
  where: string
}

/**
 * Rewrites the rows that `mutations` match, and waits until that is done. Only the partitions that hold such a row are
 * touched. Unlike a lightweight DELETE, this frees the disk and leaves no masked rows for reads to skip.
 */
export async function mutate(db: Database, mutations: readonly Mutation[], parameters: Parameters): Promise<void> {
  const commands = new Map<string, string[]>()
  for (const { table, action, where } of mutations) {
    const sql = `SELECT DISTINCT _partition_id AS id FROM ${table} WHERE ${where}`
    const partitions = await db.rows(z.object({ id: z.string().regex(/^\w+$/) }), sql, parameters)
    const added = partitions.map(({ id }) => `${action} IN PARTITION ID '${id}' WHERE ${where}`)
    if (added.length > 0) commands.set(table, [...(commands.get(table) ?? []), ...added])
  }
  await Promise.all(
    [...commands].map(([table, list]) =>
      db.command(`ALTER TABLE ${table} ${list.join(', ')} SETTINGS mutations_sync = 2`, parameters),
    ),
  )
}
