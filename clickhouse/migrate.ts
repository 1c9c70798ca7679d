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

/** In a Replicated database the statements reach every replica, but the rows only if each table is replicated too. */
export function statementsOf(text: string, databaseEngine: string): string[] {
  return text
    .replace(/^\s*--.*$/gm, '')
    .replaceAll('$DURABLE', DURABLE)
    .replace(/(?<=ENGINE = )\w*MergeTree/g, databaseEngine === 'Replicated' ? 'Replicated$&' : '$&')
    .split(/;\s*$/m)
    .filter((statement) => statement.trim() !== '')
}

/** The migrations that this version has, in order. */
export async function listMigrations(): Promise<string[]> {
  return (await readdir(FOLDER)).filter((name) => name.endsWith('.sql')).sort()
}

/** The tables that the migrations create, as against any that users have put in the same database. */
export async function listOwnTables(): Promise<string[]> {
  const texts = await Promise.all((await listMigrations()).map((name) => readFile(join(FOLDER, name), 'utf8')))
  return texts.flatMap((text) => text.match(/(?<=^CREATE TABLE IF NOT EXISTS )\w+/gm) ?? [])
}

export async function refuseNewer(migrations: readonly string[]): Promise<void> {
  const known = await listMigrations()
  const unknown = migrations.find((name) => !known.includes(name))
  if (!unknown) return
  throw new Refusal(`This data was written by a newer Meterloom (migration ${unknown}). Upgrade to open it.`, {
    status: 409,
  })
}

/**
 * Applies those of the numbered files in `migrations/`, or of `wanted`, that this database has not seen. Every statement
 * in them must be safe to repeat: that lets several processes start at once, and a start that was killed halfway go on.
 */
export async function migrate(db: Database, wanted?: readonly string[]): Promise<void> {
  const readNames = async (sql: string): Promise<string[]> =>
    (await db.rows(z.object({ name: z.string() }), sql)).map(({ name }) => name)
  const [engine = ''] = await readNames(
    'SELECT d.engine AS name FROM system.databases d WHERE d.name = currentDatabase()',
  )
  const run = async (text: string): Promise<void> => {
    for (const statement of statementsOf(text, engine)) await db.command(statement)
  }
  await run(`
    CREATE TABLE IF NOT EXISTS migrations (name String, applied_at DateTime DEFAULT now())
    ENGINE = ReplacingMergeTree ORDER BY name SETTINGS $DURABLE`)
  const applied = await readNames('SELECT name FROM migrations')
  await refuseNewer(applied)
  for (const name of (wanted ?? (await listMigrations())).filter((file) => !applied.includes(file))) {
    await run(await readFile(join(FOLDER, name), 'utf8'))
    await db.insert('migrations', [{ name }])
  }
}
