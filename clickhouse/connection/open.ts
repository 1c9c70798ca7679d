import { refuseHalfRestored } from '../backup/restore.ts'
import { migrate } from '../migrate.ts'
import { Database } from './database.ts'
import { ResultCache } from './result-cache.ts'
import type { Transport } from './transport.ts'

export type DatabaseLocation = { url: string } | { folder: string }

// Loaded on demand, since chdb maps several hundred megabytes that a client of a server never needs.
export async function openTransport(location: DatabaseLocation): Promise<Transport> {
  if ('url' in location) return (await import('./remote.ts')).RemoteTransport.open(location.url)
  return new ResultCache(await (await import('./embedded.ts')).EmbeddedTransport.open(location.folder))
}

/** Connects, and brings the schema up to date. */
export async function openDatabase(location: DatabaseLocation): Promise<Database> {
  const db = new Database(await openTransport(location))
  try {
    await refuseHalfRestored(db)
    await migrate(db)
    return db
  } catch (error) {
    await db.close()
    throw error
  }
}
