import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import type { RunRef } from '../../domain/runs/run.ts'
import type { Database } from '../connection/database.ts'
import { RowWriter, readRows } from '../connection/row-binary.ts'
import { sizeOf } from '../connection/transport.ts'
import type { ChangeSet, Part } from './change-set.ts'
import { applyParts, type Store } from './commit.ts'

type RunKey = Pick<RunRef, 'namespace' | 'id'>

/** What an attempt staged, as the workflow sees it. */
export interface StageRef {
  namespace: string
  id: string
  bytes: number
  /** Whether it holds the record of any run. */
  hasRuns: boolean
}

const FLUSH_BYTES = 4 * 1024 * 1024
const PARTS_AT_A_TIME = 32
const STAGING_TABLES = ['staged_writes', 'staged_members']

/** Where one attempt of an activity puts what it wants to write. Nobody reads it unless the workflow publishes it. */
export class Stage {
  readonly id: string
  readonly #db: Database
  readonly #namespace: string
  #parts = 0
  #bytes = 0
  #hasRuns = false

  constructor(db: Database, run: RunKey) {
    this.#db = db
    this.#namespace = run.namespace
    this.id = `${run.namespace}:${run.id}:${randomUUID()}`
  }

  get ref(): StageRef {
    return { namespace: this.#namespace, id: this.id, bytes: this.#bytes, hasRuns: this.#hasRuns }
  }

  async add(parts: readonly Part[]): Promise<void> {
    const pieces = parts.flatMap(({ target, payload }) => {
      const head = new RowWriter()
      head.string(this.id)
      head.uint32(this.#parts++)
      head.string(target)
      head.count(payload.length)
      return [head.bytes(), payload]
    })
    this.#hasRuns ||= parts.some(({ target }) => target === 'runs')
    this.#bytes += sizeOf(pieces)
    await this.#db.insertBytes('staged_writes', 'RowBinary', pieces)
  }

  /** Stages JSON values for a later activity to read by position; such a stage is never published. */
  addNotes(notes: readonly unknown[]): Promise<void> {
    return this.add(notes.map((note) => ({ target: '', payload: Buffer.from(JSON.stringify(note)) })))
  }

  /** Keeps memory bounded: call it whenever `changes` has grown. */
  async relieve(changes: ChangeSet): Promise<void> {
    if (changes.size >= FLUSH_BYTES) await this.add(changes.take())
  }

  async finish(changes: ChangeSet): Promise<StageRef> {
    await this.add(changes.take())
    return this.ref
  }
}

/** Runs `work` on a new stage, and drops the stage if it fails. */
export async function withStage<Result>(
  db: Database,
  run: RunKey,
  work: (stage: Stage) => Promise<Result>,
): Promise<Result> {
  const stage = new Stage(db, run)
  try {
    return await work(stage)
  } catch (error) {
    // If ClickHouse is what failed, the end of the run clears up instead.
    await Promise.allSettled(STAGING_TABLES.map((table) => dropStage(db, table, stage.id)))
    throw error
  }
}

async function readParts(db: Database, stage: string, from: number, count: number): Promise<Part[]> {
  const bytes = await db.bytes(
    `SELECT target, payload FROM staged_writes
     WHERE stage = {stage:String} AND position >= {from:UInt32} AND position < {to:UInt32}
     ORDER BY position`,
    { stage, from, to: from + count },
  )
  return readRows(bytes, (row) => ({ target: row.string(), payload: row.bytes() }))
}

export async function readNote<Note>(db: Database, stage: string, position: number): Promise<Note> {
  const [part] = await readParts(db, stage, position, 1)
  if (!part) throw new Error(`The stage ${stage} is gone`)
  return JSON.parse(new TextDecoder().decode(part.payload))
}

function dropStage(db: Database, table: string, stage: string): Promise<void> {
  return db.command(`ALTER TABLE ${table} DROP PARTITION {stage:String}`, { stage })
}

/** Makes a stage visible. It is dropped only once all of it is written, so finding it gone means that this is done. */
export async function publishStage(store: Store, { namespace, id }: StageRef): Promise<void> {
  for (let from = 0, more = true; more; from += PARTS_AT_A_TIME) {
    const parts = await readParts(store.db, id, from, PARTS_AT_A_TIME)
    await applyParts(store, namespace, parts)
    more = parts.length === PARTS_AT_A_TIME
  }
  // Nothing waits for this: the end of the run, and after that the upkeep, drop whatever is left.
  dropStage(store.db, 'staged_writes', id).catch(() => undefined)
}

function listStages(db: Database, prefix: string): Promise<{ table: string; stage: string }[]> {
  return db.rows(
    z.object({ table: z.string(), stage: z.string() }),
    STAGING_TABLES.map(
      (table) => `SELECT DISTINCT '${table}' AS table, stage FROM ${table} WHERE startsWith(stage, {prefix:String})`,
    ).join(' UNION ALL '),
    { prefix },
  )
}

/** Drops all that the attempts of a run have staged. */
export async function dropStages(db: Database, run: RunKey): Promise<void> {
  const stages = await listStages(db, `${run.namespace}:${run.id}:`)
  await Promise.all(stages.map(({ table, stage }) => dropStage(db, table, stage)))
}

/** The runs that have something staged. */
export async function listStagingRuns(db: Database): Promise<RunKey[]> {
  const keys = new Set((await listStages(db, '')).map(({ stage }) => stage.slice(0, stage.lastIndexOf(':'))))
  return [...keys].map((key) => ({ namespace: key.slice(0, key.indexOf(':')), id: key.slice(key.indexOf(':') + 1) }))
}
