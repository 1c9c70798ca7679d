import { readdir, readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { z } from 'zod'
import { Refusal } from '../domain/errors.ts'
import type { Database } from './connection/database.ts'

const FOLDER = join(dirname(createRequire(import.meta.url).resolve('meterloom/package.json')), 'clickhouse/migrations')

// By default ClickHouse acknowledges an insert, and drops the inputs of a merge, before the data reaches the disk.
// Merged parts are cleared early, since a folder of thousands of them takes long to open after a crash.
const DURABLE =
  'fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, old_parts_lifetime = 30'

function statementsOf(text: string): string[] {
  return text
    .replace(/^\s*--.*$/gm, '')
    .replaceAll('$DURABLE', DURABLE)
    .split(/;\s*$/m)
    .filter((statement) => statement.trim() !== '')
}

/**
 * Applies the numbered files in `migrations/` that this database has not seen. Every statement in them must be safe to
 * repeat: that is what lets several processes start at once, and a start that was killed halfway go on.
 */
export async function migrate(db: Database): Promise<void> {
  await db.command(`
    CREATE TABLE IF NOT EXISTS migrations (name String, applied_at DateTime DEFAULT now())
    ENGINE = ReplacingMergeTree ORDER BY name SETTINGS ${DURABLE}`)
  const known = (await readdir(FOLDER)).filter((name) => name.endsWith('.sql')).sort()
  const applied = (await db.rows(z.object({ name: z.string() }), 'SELECT name FROM migrations')).map(({ name }) => name)
  const unknown = applied.find((name) => !known.includes(name))
  if (unknown) {
    throw new Refusal(`This data was written by a newer Meterloom (migration ${unknown}). Upgrade to open it.`, {
      status: 409,
    })
  }
  for (const name of known.filter((file) => !applied.includes(file))) {
    for (const statement of statementsOf(await readFile(join(FOLDER, name), 'utf8'))) await db.command(statement)
    await db.insert('migrations', [{ name }])
  }
}
