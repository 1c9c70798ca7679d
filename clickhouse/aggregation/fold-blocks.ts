import type { Partials } from '../../domain/aggregation/day-of-points.ts'
import type { Totals } from '../../domain/aggregation/totals.ts'
import type { AggregationMethod } from '../../domain/datasources/channels.ts'
import { Pacer } from '../../domain/pacer.ts'
import { allocateReadings, ESTIMATED, INCOMPLETE, MEASURED, positionOf } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { DAY } from '../../domain/time/zones.ts'
import type { Database } from '../connection/database.ts'
import { RowReader } from '../connection/row-binary.ts'
import type { Expiry } from '../paths/groups.ts'
import { type Block, readBlock, resolveBlocks } from '../readings/decode-blocks.ts'
import { daysOf, readBlocks } from '../readings/read-series.ts'
import { foldQuery } from './fold-query.ts'
import type { GroupSlice } from './members.ts'

const ROWS_AT_A_TIME = 1000
const USUAL_SLOTS = 1440

interface FoldedRow {
  day: number
  group: number
  length: number
  first: number
  step: number
  offsets: Uint32Array
  scale: number
  blockCount: number
  totals: DataView
  marks: DataView
  datasource: string
  hasCompacted: boolean
  memberships: (TimeRange & { group: number })[]
  blocks: Block[]
}

function readFolded(row: RowReader): FoldedRow {
  return {
    day: row.uint16(),
    group: row.uint32(),
    length: row.uint64(),
    first: row.uint32(),
    step: row.uint32(),
    offsets: row.uint32s(),
    scale: row.uint32(),
    blockCount: row.uint64(),
    totals: row.numbers(8),
    marks: row.numbers(8),
    datasource: row.string(),
    hasCompacted: row.uint8() === 1,
    memberships: row.list(() => ({ group: row.uint32(), start: row.int64(), end: row.int64() })),
    blocks: row.list(() => readBlock(row)),
  }
}

function allocatePartials(capacity: number): Partials {
  const { times, lengths: counts, values: totals, qualities } = allocateReadings(capacity)
  return { size: 0, times, totals, counts, qualities }
}

/** The slots of a row that hold a reading, in `spare` if that is large enough. */
function partialsOf(row: FoldedRow, spare: Partials): Partials {
  const { day, first, step, offsets, blockCount, totals, marks } = row
  const slots = totals.byteLength / 8
  const marked = marks.byteLength / 8
  const partials = slots <= spare.times.length ? spare : allocatePartials(slots)
  let size = 0
  for (let slot = 0; slot < slots; slot++) {
    const low = slot < marked ? marks.getUint32(slot * 8, true) : 0
    const high = slot < marked ? marks.getUint32(slot * 8 + 4, true) : 0
    const count = blockCount - (low & 0x1fffff)
    if (count === 0) continue
    partials.times[size] = day * DAY + (step === 0 ? (offsets[slot] ?? 0) : first + slot * step)
    partials.totals[size] = totals.getFloat64(slot * 8, true)
    partials.counts[size] = count
    partials.qualities[size++] = high >>> 10 > 0 ? INCOMPLETE : high > 0 || low >>> 21 > 0 ? ESTIMATED : MEASURED
  }
  partials.size = size
  return partials
}

function addResolved({ memberships, blocks }: FoldedRow, totalsOf: (group: number) => Totals | undefined): void {
  const { times, lengths, values, qualities } = resolveBlocks(blocks)
  for (const { group, start, end } of memberships) {
    const into = totalsOf(group)
    for (let index = positionOf(times, start), to = positionOf(times, end); index < to; index++) {
      into?.add(times[index] ?? 0, lengths[index] ?? 0, values[index] ?? 0, 1, qualities[index] ?? 0)
    }
  }
}

export interface FoldQuery {
  namespace: string
  asOf: number
  channel: string
  method: AggregationMethod
  range: TimeRange
  slice: GroupSlice
  /** The members after `after`, up to and including `last`. */
  members: { after: string; last: string }
  expiry: Expiry | undefined
}

/** Reads in full the few days on which a compacted block has company, or is too new. */
async function completeCompacted(
  db: Database,
  { namespace, asOf, channel }: Pick<FoldQuery, 'namespace' | 'asOf' | 'channel'>,
  rows: readonly FoldedRow[],
): Promise<void> {
  const unsure = rows.filter(
    ({ hasCompacted, blocks }) => hasCompacted && (blocks.length > 1 || blocks.some(({ version }) => version > asOf)),
  )
  for (const day of new Set(unsure.map((row) => row.day))) {
    const ofDay = unsure.filter((row) => row.day === day)
    const datasources = ofDay.map(({ datasource }) => datasource)
    const range = { start: day * DAY, end: (day + 1) * DAY }
    const found = await readBlocks(db, { namespace, asOf, datasources, channels: [channel], range })
    const blocksOf = new Map(found.map(({ datasource, blocks }) => [datasource, blocks]))
    for (const row of ofDay) row.blocks = blocksOf.get(row.datasource) ?? []
  }
}

/** Adds the readings of some members, for the times at which they are members, to the totals of their groups. */
export async function foldBlocks(
  db: Database,
  { namespace, asOf, channel, method, range, slice, members, expiry }: FoldQuery,
  totalsOf: (group: number) => Totals | undefined,
): Promise<void> {
  const parameters = { namespace, asOf, channel, ...daysOf(range), ...slice, ...members, ...expiry?.parameters }
  // Not streamed: chdb plans a stream on the main thread, and this query's plan reads the members.
  const reader = new RowReader(await db.bytes(foldQuery(method, expiry !== undefined), parameters))
  const pacer = new Pacer()
  const spare = allocatePartials(USUAL_SLOTS)
  while (!reader.done) {
    const rows: FoldedRow[] = []
    while (!reader.done && rows.length < ROWS_AT_A_TIME) rows.push(readFolded(reader))
    await completeCompacted(db, { namespace, asOf, channel }, rows)
    for (const row of rows) {
      if (pacer.due) await pacer.rest()
      if (row.blockCount > 0) totalsOf(row.group)?.addAll(partialsOf(row, spare), row.length)
      else addResolved(row, totalsOf)
    }
  }
}
