import type { Database } from '../connection/database.ts'
import { listMigrations, listOwnTables } from '../migrate.ts'
import { END, encodeRecord, HEAD, type Head, SIGNATURE } from './format.ts'

/** These mean nothing without the workflows that are using them. */
const SCRATCH = ['staged_writes', 'staged_members', 'staged_blocks', 'erased_series', 'redundant_blocks']

// Uploaded files are in rows of a megabyte, so a block must not hold many.
const SETTINGS = 'max_block_size = 128, max_threads = 1'

/**
 * All that is stored, as a backup before it is packed. One query reads every table, so that they are seen at nearly one
 * instant. Runs are seen first: one that has ended by then has all its results in the backup.
 */
export async function* dump(db: Database, pauses: Head['pauses']): AsyncIterable<Uint8Array> {
  const head: Head = { createdAt: new Date().toISOString(), migrations: await listMigrations(), pauses }
  const tables = [...new Set(['runs', ...(await listOwnTables())])].filter((table) => !SCRATCH.includes(table))
  const selects = tables.map((table) => `SELECT '${table}', formatRow('RowBinary', *) FROM ${table}`)
  yield Buffer.concat([Buffer.from(SIGNATURE), encodeRecord(HEAD, JSON.stringify(head))])
  yield* db.stream(`SELECT * FROM (${selects.join(' UNION ALL ')}) SETTINGS ${SETTINGS}`, {})
  yield encodeRecord(END, '')
}
