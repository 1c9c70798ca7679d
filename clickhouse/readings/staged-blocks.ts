import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import type { Database } from '../connection/database.ts'
import { RowWriter } from '../connection/row-binary.ts'
import { BLOCK_COLUMNS } from './decode-blocks.ts'

/*
 * A worker can freeze between confirming its lock and writing, and wake after a DELETE. So compaction never writes
 * readings itself. It stages them, confirms the lock, and has ClickHouse copy them. A DELETE that takes the lock later
 * finds the stage and drops it, and a late copy has nothing to copy.
 */

/** A block without its namespace. */
export const STAGED_COLUMNS = `channel, datasource, writer, ${BLOCK_COLUMNS}`

const OF_STAGE = 'staged_blocks WHERE namespace = {stage:String}'
const POLL_MS = 50

const copyBlocks = (table: string, which: string): string =>
  `INSERT INTO ${table} (namespace, ${STAGED_COLUMNS})
   SELECT {namespace:String}, ${STAGED_COLUMNS} FROM ${OF_STAGE} AND ${which}`

// A stage goes all at once, so a copy that finds it follows copies that found it too.
const COPIES = [
  // What an earlier compacted block stands for is there already.
  copyBlocks('replaced_blocks', 'notEmpty(key) AND empty(versions)'),
  copyBlocks('reading_blocks', 'empty(key)'),
  `INSERT INTO redundant_blocks SELECT {sweep:String}, key FROM ${OF_STAGE} AND notEmpty(key)`,
]

async function count(db: Database, source: string, parameters: Record<string, string>): Promise<number> {
  const [row] = await db.rows(z.object({ rows: z.number() }), `SELECT count() AS rows FROM ${source}`, parameters)
  return row?.rows ?? 0
}

function dropStages(db: Database, namespace: string): Promise<void> {
  return db.command('ALTER TABLE staged_blocks DROP PARTITION {namespace:String}', { namespace })
}

/** What one attempt at a batch of compaction has read and made. */
export class BlockStage {
  /** Stands in each row in place of the namespace. */
  readonly id: string
  /** Rows of the id, the key and STAGED_COLUMNS. */
  readonly read = new RowWriter()
  /** Rows as in `reading_blocks`. */
  readonly made = new RowWriter()
  readonly #namespace: string

  constructor(namespace: string) {
    this.#namespace = namespace
    this.id = `${namespace}:${randomUUID()}`
  }

  /** Also clears away what earlier attempts have left. */
  async publish(
    db: Database,
    { rows, sweep, checkLock }: { rows: number; sweep: string; checkLock: (() => Promise<void>) | undefined },
  ): Promise<void> {
    const parameters = { namespace: this.#namespace, stage: this.id, sweep }
    try {
      await db.insertBytes(`staged_blocks (namespace, key, ${STAGED_COLUMNS})`, 'RowBinary', this.read.bytes())
      await db.insertBytes('staged_blocks (* EXCEPT key)', 'RowBinary', this.made.bytes())
      if ((await count(db, OF_STAGE, parameters)) !== rows) throw new Error('Part of the stage has been dropped')
      await checkLock?.()
      for (const copy of COPIES) await db.command(copy, parameters)
    } finally {
      await dropStages(db, this.#namespace)
    }
  }
}

/** For whoever holds the namespace's lock: once this resolves, no earlier compaction can write any more. */
export async function cutOffCompaction(db: Database, namespace: string): Promise<void> {
  await dropStages(db, namespace)
  // A copy that has begun keeps the parts that it is reading.
  const copying = `system.processes WHERE current_database = currentDatabase() AND query_kind = 'Insert'
    AND position(query, 'FROM staged_blocks') > 0 AND position(query, {stages:String}) > 0`
  while ((await count(db, copying, { stages: `'${namespace}:` })) > 0) await sleep(POLL_MS)
}
