import type { Database } from '../connection/database.ts'
import type { Parameters } from '../connection/transport.ts'

/** Deletes in the background. That touches every part of the table, so it is begun only if some row is to go. */
export async function deleteWhere(
  db: Database,
  table: string,
  condition: string,
  parameters: Parameters,
): Promise<void> {
  const found = await db.bytes(`SELECT 1 FROM ${table} WHERE ${condition} LIMIT 1`, parameters)
  if (found.length > 0) await db.command(`ALTER TABLE ${table} DELETE WHERE ${condition}`, parameters)
}
