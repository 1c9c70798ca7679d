import { z } from 'zod'
import type { SeriesKey } from '../../domain/readings/readings.ts'
import type { Database } from '../connection/database.ts'
import { RowReader, type RowWriter } from '../connection/row-binary.ts'
import { mutate } from '../paths/mutate.ts'
import { type Block, readBlock, resolveVersions } from './decode-blocks.ts'
import { encodeBlocks, WRITERS, type Writer } from './encode-blocks.ts'
import { BlockStage, STAGED_COLUMNS } from './staged-blocks.ts'

/*
 * Compaction turns the blocks of a series and day into one block for each interval length, in steps after any of which
 * every read gives what it gave before:
 *
 * 1. The blocks are copied to `replaced_blocks`, where a read of the past looks once it meets a newer compacted block.
 * 2. The compacted block is added. It keeps the version of every reading and removal, so it only repeats what the
 *    others say, and a block that is published late still wins or loses as its version decides.
 * 3. The rows that were read, and no others, are listed in `redundant_blocks`.
 * 4. One mutation sweeps out all that many batches have listed.
 */

export interface Month {
  namespace: string
  /** The partition, such as 202401. */
  month: number
}

export interface Compaction extends Month {
  /** A day from this one on, which may still be growing, is compacted only if it has many blocks. */
  openFrom: number
}

export interface Cursor extends SeriesKey {
  day: number
}

export interface BatchResult {
  /** Null once the month is done. */
  next: Cursor | null
  blocksRead: number
  blocksWritten: number
}

export interface BatchLimits {
  blocks: number
  slots: number
}

const LIMITS: BatchLimits = { blocks: 100_000, slots: 2_000_000 }
const MANY_BLOCKS = 24

const IN_MONTH = 'namespace = {namespace:String} AND toYYYYMM(day) = {month:UInt32}'
const KEY = 'sipHash128(namespace, channel, datasource, day, version, nonce)'
const KEY_WORDS = 4

// Several blocks are as few as can be if they were compacted together, and so differ in length but not in version.
const CROWDED = `count() > 1
  AND (countIf(versions.size0 = 0) > 0 OR min(version) < max(version) OR count() > length(groupUniqArray(length)))
  AND (toUInt16(day) < {openFrom:UInt16} OR count() >= ${MANY_BLOCKS})`

// Spelled out, since the primary key does not serve a comparison of tuples.
const AFTER = `(channel > {channel:String} OR (channel = {channel:String} AND (datasource > {datasource:String}
  OR (datasource = {datasource:String} AND day >= toDate({day:UInt16})))))`
const UP_TO = `(channel < {lastChannel:String} OR (channel = {lastChannel:String} AND (datasource < {lastDatasource:String}
  OR (datasource = {lastDatasource:String} AND day <= toDate({lastDay:UInt16})))))`

/** The last series and day of the batch that starts at `from`, and whether more may follow it. */
async function findBatchEnd(
  db: Database,
  parameters: Compaction & Cursor,
  limits: BatchLimits,
): Promise<(Cursor & { isFull: boolean }) | undefined> {
  const [end] = await db.rows(
    z.object({ channel: z.string(), datasource: z.string(), number: z.number(), isFull: z.boolean() }),
    `SELECT channel, datasource, toUInt16(day) AS number,
            toBool(blocks_so_far >= {blocks:UInt64} OR slots_so_far >= {slots:UInt64}) AS isFull
     FROM (
       SELECT *, sum(block_count) OVER running AS blocks_so_far, sum(slot_count) OVER running AS slots_so_far FROM (
         SELECT channel, datasource, day, count() AS block_count, sum(slots) AS slot_count FROM reading_blocks
         WHERE ${IN_MONTH} AND ${AFTER}
         GROUP BY namespace, channel, datasource, day HAVING ${CROWDED}
         ORDER BY namespace, channel, datasource, day LIMIT {blocks:UInt64}
       ) WINDOW running AS (ORDER BY channel, datasource, day)
     )
     WHERE blocks_so_far - block_count < {blocks:UInt64} AND slots_so_far - slot_count < {slots:UInt64}
     ORDER BY channel DESC, datasource DESC, day DESC LIMIT 1
     SETTINGS optimize_aggregation_in_order = 1`,
    { ...parameters, ...limits },
  )
  return end && { channel: end.channel, datasource: end.datasource, day: end.number, isFull: end.isFull }
}

interface Crowd extends SeriesKey {
  blocks: Block[]
  /** The lowest code among the blocks, so that a channel that was ever written from outside stays a source. */
  writer: number
}

const WRITER_NAMES: Writer[] = ['outside', 'flow', 'aggregation']

function encodeCompacted(out: RowWriter, namespace: string, { blocks, writer, ...series }: Crowd): number {
  const readings = resolveVersions(blocks)
  const versions = new Map(Array.from(readings.times, (time, index) => [time, readings.versions[index] ?? 0]))
  const header = {
    namespace,
    version: blocks.reduce((newest, { version }) => Math.max(newest, version), 0),
    writer: WRITER_NAMES.find((name) => WRITERS[name] === writer) ?? 'outside',
    versionAt: (time: number): number => versions.get(time) ?? 0,
  }
  encodeBlocks(out, header, { ...series, readings })
  return new Set(readings.lengths).size
}

const sweepOf = ({ namespace, month }: Month): string => `${namespace}:${month}`

/**
 * Steps 1 to 3 for the crowded days from `from` on, as many as the limits allow. The caller holds the namespace's
 * lock against a DELETE; `checkLock` throws if it has lost it.
 */
export async function compactBatch(
  db: Database,
  compaction: Compaction,
  options: { from?: Cursor | null; limits?: BatchLimits; checkLock?: () => Promise<void> } = {},
): Promise<BatchResult> {
  const { from, limits = LIMITS, checkLock } = options
  const parameters = { ...compaction, ...(from ?? { channel: '', datasource: '', day: 0 }) }
  const end = await findBatchEnd(db, parameters, limits)
  if (!end) return { next: null, blocksRead: 0, blocksWritten: 0 }
  const inBatch = `reading_blocks WHERE ${IN_MONTH} AND ${AFTER} AND ${UP_TO}`
  const bytes = await db.bytes(
    `SELECT ${KEY}, ${STAGED_COLUMNS}
     FROM ${inBatch} AND (channel, datasource, day) IN (
       SELECT channel, datasource, day FROM ${inBatch} GROUP BY channel, datasource, day HAVING ${CROWDED})`,
    { ...parameters, lastChannel: end.channel, lastDatasource: end.datasource, lastDay: end.day },
  )

  const stage = new BlockStage(compaction.namespace)
  const crowds = new Map<string, Crowd>()
  let blocksRead = 0
  for (const reader = new RowReader(bytes); !reader.done; blocksRead++) {
    const start = reader.position
    for (let word = 0; word < KEY_WORDS; word++) reader.uint32()
    const [channel, datasource, writer] = [reader.string(), reader.string(), reader.uint8()]
    const block = readBlock(reader)
    stage.read.string(stage.id)
    stage.read.raw(bytes.subarray(start, reader.position))
    const key = `${channel}\0${datasource}\0${block.day}`
    const crowd = crowds.get(key) ?? { channel, datasource, blocks: [], writer }
    crowds.set(key, crowd)
    crowd.blocks.push(block)
    crowd.writer = Math.min(crowd.writer, writer)
  }
  let blocksWritten = 0
  for (const crowd of crowds.values()) blocksWritten += encodeCompacted(stage.made, stage.id, crowd)
  await stage.publish(db, { rows: blocksRead + blocksWritten, sweep: sweepOf(compaction), checkLock })
  const next = end.isFull ? { channel: end.channel, datasource: end.datasource, day: end.day + 1 } : null
  return { next, blocksRead, blocksWritten }
}

/** Step 4. */
export async function sweepRedundant(db: Database, month: Month): Promise<void> {
  const where = `${IN_MONTH} AND ${KEY} IN (SELECT key FROM redundant_blocks WHERE sweep = {sweep:String})`
  const parameters = { namespace: month.namespace, month: month.month, sweep: sweepOf(month) }
  await mutate(db, [{ table: 'reading_blocks', action: 'DELETE', where }], parameters)
  await db.command('ALTER TABLE redundant_blocks DROP PARTITION {sweep:String}', parameters)
}

export interface Crowding extends Month {
  blocks: number
  /** How many blocks compaction would save. */
  surplus: number
}

/** How crowded each namespace's part of a month is. */
export function surveyMonth(
  db: Database,
  query: { month: number; namespace?: string | undefined; openFrom: number },
): Promise<Crowding[]> {
  const { month, namespace = '', openFrom } = query
  return db.rows(
    z.object({ namespace: z.string(), month: z.number(), blocks: z.number(), surplus: z.number() }),
    `SELECT namespace, {month:UInt32} AS month, sum(block_count) AS blocks, sum(saved) AS surplus FROM (
       SELECT namespace, count() AS block_count, if(${CROWDED}, count() - 1, 0) AS saved FROM reading_blocks
       WHERE toYYYYMM(day) = {month:UInt32} ${namespace && 'AND namespace = {namespace:String}'}
       GROUP BY namespace, channel, datasource, day
     ) GROUP BY namespace ORDER BY namespace
     SETTINGS optimize_aggregation_in_order = 1`,
    { month, namespace, openFrom },
  )
}
