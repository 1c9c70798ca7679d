import type { Head } from '../clickhouse/backup/format.ts'
import { restore } from '../clickhouse/backup/restore.ts'
import { Database } from '../clickhouse/connection/database.ts'
import { openTransport } from '../clickhouse/connection/open.ts'
import { refuseNewer } from '../clickhouse/migrate.ts'
import type { Run } from '../domain/runs/run.ts'
import { claimDataFolder, locateDatabase } from './data-folder.ts'
import type { Settings } from './settings.ts'

/** Restores into the database that a server with these settings would open. Gives the runs that it has failed. */
export async function restoreBackup(settings: Settings, path: string, head: Head): Promise<Run[]> {
  await refuseNewer(head.migrations)
  if (!settings.clickhouseUrl) await claimDataFolder(settings.data)
  const db = new Database(await openTransport(locateDatabase(settings)))
  return restore(db, path, head).finally(() => db.close())
}
