import type { Database } from '../connection/database.ts'

/** Empties ClickHouse's caches of marks and of uncompressed data, which all namespaces share. */
export async function clearCaches(db: Database): Promise<void> {
  for (const cache of ['MARK', 'UNCOMPRESSED']) await db.command(`SYSTEM DROP ${cache} CACHE`)
}
