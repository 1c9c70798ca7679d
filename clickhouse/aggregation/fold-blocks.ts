import type { Totals } from '../../domain/aggregation/totals.ts'
import type { AggregationMethod } from '../../domain/datasources/channels.ts'
import { Pacer } from '../../domain/pacer.ts'
import { ESTIMATED, INCOMPLETE, MEASURED, positionOf } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { DAY } from '../../domain/time/zones.ts'
import type { Database } from '../connection/database.ts'
import { RowReader } from '../connection/row-binary.ts'
import { CUTOFF, type Expiry } from '../paths/groups.ts'
import { BLOCK_COLUMNS, type Block, readBlock, resolveBlocks } from '../readings/decode-blocks.ts'
import { daysOf, IN_DAYS, readBlocks } from '../readings/read-series.ts'
import { VALUES } from '../readings/scaled-values.ts'
import { type GroupSlice, IN_SLICE } from './members.ts'

const masked = (blank: string): string =>
  `arrayMap((value, quality) -> if(quality < 3, value, ${blank}), ${VALUES}, arrayResize(qualities, slots))`

const SUM = `if(block_scale = 0, sumForEachIf(floats, plain),
  arrayMap(whole -> whole / block_scale, sumForEachIf(scaled, plain)))`

// Slots without a reading hold 0, which a sum can ignore and an extreme cannot.
const FOLDS: Record<AggregationMethod, string> = {
  sum: SUM,
  mean: SUM,
  count: SUM,
  min: `minForEachIf(${masked('inf')}, plain)`,
  max: `maxForEachIf(${masked('-inf')}, plain)`,
}

// One sum counts a slot's blanks, estimates and incomplete readings, in 21 bits each. A query has fewer members.
const MARKS = `sumForEachIf(arrayMap(quality -> [0, 2097152, 4398046511104, 1, 1][quality + 1], qualities),
  plain AND notEmpty(qualities))`

const ROWS_AT_A_TIME = 1000

const MEMBERS = `staged_members WHERE ${IN_SLICE} AND datasource > {after:String} AND datasource <= {last:String}`

// The versions of a compacted block's readings are as large as its values, so only their number is read here.
const IS_COMPACTED = 'versions.size0 > 0'

// A compacted block is read whatever its version, since it shows where the blocks that it replaced have to be looked up.
const BLOCKS = `reading_blocks
  WHERE namespace = {namespace:String} AND channel = {channel:String} AND ${IN_DAYS}
    AND datasource IN (SELECT datasource FROM ${MEMBERS}) AND (version <= {asOf:UInt64} OR ${IS_COMPACTED})`

const REWRITTEN_DAYS = `
  SELECT cityHash64(datasource, arrayJoin(arrayFilter((each, turn) -> turn = 2, days, arrayEnumerateUniq(days))))
  FROM (SELECT datasource, groupArray(day) AS days FROM ${BLOCKS} GROUP BY datasource)`

/**
 * The members' blocks. One is plain when it is the only one of its series and day, and its datasource is in one group
 * all that day. This is a subquery because ClickHouse plans an alias anew wherever it is used.
 */
function memberBlocks(expires: boolean): string {
  return `
    WITH toInt64(toUInt16(day)) * 86400000 AS midnight
    SELECT *, arrayFirstIndex((start, end) -> start < midnight + 86400000 AND end > midnight, starts, ends) AS member_range
    FROM (
      SELECT datasource, day, version, length, first, step, offsets, slots, scale, scaled, floats, qualities,
             ${IS_COMPACTED} AS compacted,
             version <= {asOf:UInt64} AND cityHash64(datasource, day) NOT IN (${REWRITTEN_DAYS}) AS alone
      FROM ${BLOCKS}
    ) AS blocks
    ANY LEFT JOIN (
      SELECT datasource, groupArray(group_index) AS groups, groupArray(end) AS ends,
             groupArray(${expires ? `greatest(start, ${CUTOFF})` : 'start'}) AS starts
      FROM ${MEMBERS} GROUP BY datasource
    ) AS members USING datasource`
}

/**
 * One pass over the members' blocks. Plain ones are added up as whole arrays, per group, day and layout. The few others
 * come back as they are, per series and day. Evaluating only the needed branch of each `if` would copy the arrays.
 */
function foldQuery(method: AggregationMethod, expires: boolean): string {
  return `
    WITH emptyArrayString() AS texts, emptyArrayString() AS attributes, emptyArrayUInt64() AS versions
    SELECT
      day,
      if(plain, member_group, 0) AS group_index,
      if(plain, length, 0) AS interval_length,
      if(plain, first, 0) AS first_offset,
      if(plain, step, 0) AS slot_step,
      if(plain, offsets, []) AS slot_offsets,
      if(plain, scale, 0) AS block_scale,
      countIf(plain),
      ${FOLDS[method]},
      ${MARKS},
      anyIf(datasource, NOT plain),
      maxIf(compacted, NOT plain),
      anyIf(arrayZip(groups, starts, ends), NOT plain),
      groupArrayIf((${BLOCK_COLUMNS}), NOT plain)
    FROM (
      WITH toInt64(toUInt16(day)) * 86400000 AS midnight
      SELECT *, groups[member_range] AS member_group,
             alone AND starts[member_range] <= midnight AND ends[member_range] >= midnight + 86400000 AS plain
      FROM (${memberBlocks(expires)}) WHERE member_range > 0
    )
    GROUP BY day, group_index, interval_length, first_offset, slot_step, slot_offsets, block_scale,
             if(plain, slots, 0), if(plain, '', datasource)
    ORDER BY group_index, day, first_offset
    SETTINGS short_circuit_function_evaluation = 'disable'`
}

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

function addPlain(row: FoldedRow, into: Totals | undefined): void {
  const { day, length, first, step, offsets, blockCount, totals, marks } = row
  for (let slot = 0, at = 0; at < totals.byteLength; slot++, at += 8) {
    const low = at < marks.byteLength ? marks.getUint32(at, true) : 0
    const high = at < marks.byteLength ? marks.getUint32(at + 4, true) : 0
    const count = blockCount - (low & 0x1fffff)
    const quality = high >>> 10 > 0 ? INCOMPLETE : high > 0 || low >>> 21 > 0 ? ESTIMATED : MEASURED
    const time = day * DAY + (step === 0 ? (offsets[slot] ?? 0) : first + slot * step)
    if (count > 0) into?.add(time, length, totals.getFloat64(at, true), count, quality)
  }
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
  while (!reader.done) {
    const rows: FoldedRow[] = []
    while (!reader.done && rows.length < ROWS_AT_A_TIME) rows.push(readFolded(reader))
    await completeCompacted(db, { namespace, asOf, channel }, rows)
    for (const row of rows) {
      if (pacer.due) await pacer.rest()
      if (row.blockCount > 0) addPlain(row, totalsOf(row.group))
      else addResolved(row, totalsOf)
    }
  }
}
