import { z } from 'zod'
import { Refusal } from '../../domain/errors.ts'
import { SCHEDULES } from '../../domain/kinds.ts'
import type { Run } from '../../domain/runs/run.ts'
import type { Database } from '../connection/database.ts'
import { findDefinition } from '../definitions/definitions.ts'
import { listOwnTables, migrate } from '../migrate.ts'
import { endRun } from '../runs/end-run.ts'
import { getRun } from '../runs/runs.ts'
import { listOpenRuns } from '../upkeep/open-runs.ts'
import { beginChanges } from '../writes/commit.ts'
import { END, HEAD, type Head } from './format.ts'
import { readRecords } from './read.ts'

/** This view exists from the first write of a restore until the last. */
const UNDER_WAY = 'restore_under_way'
const INSERT_BYTES = 32 * 1024 * 1024

async function listTables(db: Database): Promise<string[]> {
  const sql = 'SELECT name FROM system.tables WHERE database = currentDatabase()'
  return (await db.rows(z.object({ name: z.string() }), sql)).map(({ name }) => name)
}

export async function refuseHalfRestored(db: Database): Promise<void> {
  if (!(await listTables(db)).includes(UNDER_WAY)) return
  throw new Refusal('A restore into this database has not finished. If it was broken off, run it again.', {
    status: 409,
  })
}

/** Only what an earlier restore has left half done is ever dropped. */
async function begin(db: Database): Promise<void> {
  const existing = await listTables(db)
  if (existing.length > 0 && !existing.includes(UNDER_WAY)) {
    throw new Refusal('This database is in use. Restore into a new data folder, or a new database in CLICKHOUSE_URL.', {
      status: 409,
    })
  }
  await db.command(`CREATE VIEW IF NOT EXISTS ${UNDER_WAY} AS SELECT 1`)
  for (const table of ['migrations', ...(await listOwnTables())].filter((name) => existing.includes(name)))
    await db.command(`DROP TABLE ${table} SYNC`)
}

async function insertRows(db: Database, path: string): Promise<void> {
  const known = await listOwnTables()
  const waiting = new Map<string, Uint8Array[]>()
  let size = 0
  const flush = async (): Promise<void> => {
    for (const [table, rows] of waiting) {
      if (!known.includes(table)) throw new Refusal(`${path} holds rows of an unknown table, "${table}"`)
      await db.insertBytes(table, 'RowBinary', Buffer.concat(rows))
    }
    waiting.clear()
    size = 0
  }
  for await (const records of readRecords(path)) {
    for (const { name, bytes } of records.filter(({ name }) => name !== HEAD && name !== END)) {
      const rows = waiting.get(name) ?? []
      waiting.set(name, rows)
      rows.push(bytes)
      size += bytes.length
    }
    if (size >= INSERT_BYTES) await flush()
  }
  await flush()
}

/** Temporal Schedules are made anew from the definitions, so those must say which are paused. */
async function recordPauses(db: Database, pauses: Head['pauses']): Promise<void> {
  for (const { namespace, id, paused } of pauses) {
    const stored = await findDefinition(db, SCHEDULES, { namespace, id })
    if (!stored) continue
    const changes = await beginChanges(db, namespace, 'restore')
    changes.define(SCHEDULES, id, { ...stored.body, paused })
    for (const { target, payload } of changes.take()) await db.insertBytes(target, 'JSONEachRow', payload)
  }
}

/** A run that had begun cannot go on without its workflow. The upkeep starts those that had not. */
async function failBegunRuns(db: Database): Promise<Run[]> {
  const error = 'it was under way when the backup was taken, so part of its result may be stored'
  const failed: Run[] = []
  for (const key of await listOpenRuns(db, { namespace: '', id: '' }, 2 ** 32 - 1)) {
    const run = await getRun(db, key)
    if (run.status === 'running') failed.push(await endRun(db, run, { status: 'failed', error }))
  }
  return failed
}

/** Loads a verified backup into an empty database, and brings it up to date. Gives the runs that it has failed. */
export async function restore(db: Database, path: string, head: Head): Promise<Run[]> {
  await begin(db)
  await migrate(db, head.migrations)
  await insertRows(db, path)
  await migrate(db)
  await recordPauses(db, head.pauses)
  const failed = await failBegunRuns(db)
  await db.command(`DROP VIEW ${UNDER_WAY}`)
  return failed
}
