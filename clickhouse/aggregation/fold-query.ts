import type { AggregationMethod } from '../../domain/datasources/channels.ts'
import { CUTOFF } from '../paths/groups.ts'
import { BLOCK_COLUMNS } from '../readings/decode-blocks.ts'
import { IN_DAYS } from '../readings/read-series.ts'
import { VALUES } from '../readings/scaled-values.ts'
import { IN_SLICE } from './members.ts'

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
export function foldQuery(method: AggregationMethod, expires: boolean): string {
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
    ORDER BY group_index, day, first_offset, countIf(plain) DESC
    SETTINGS short_circuit_function_evaluation = 'disable'`
}
