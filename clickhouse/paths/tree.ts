import { z } from 'zod'
import { METERS, type Path } from '../../domain/paths/paths.ts'
import type { Group } from '../../domain/paths/series.ts'
import type { TagTest } from '../../domain/paths/statements.ts'
import type { Database } from '../connection/database.ts'
import { readRows } from '../connection/row-binary.ts'
import { type CatalogScope, GROUPS, listGroups } from './groups.ts'
import { type BoundSql, matching } from './patterns.ts'
import { seriesSql } from './series.ts'

export interface TreeQuery extends CatalogScope {
  pattern: Path
}

export interface Slice {
  limit: number
  offset: number
}

const SLICE = 'LIMIT {limit:UInt64} OFFSET {offset:UInt64}'

const seriesUnder = (query: TreeQuery): BoundSql => seriesSql({ ...query, patterns: [query.pattern] })

async function count(db: Database, { sql, parameters }: BoundSql): Promise<number> {
  const [row] = await db.rows(z.object({ total: z.number() }), `SELECT count() AS total FROM (${sql})`, parameters)
  return row?.total ?? 0
}

/** Rows of `width` texts. */
async function texts(db: Database, { sql, parameters }: BoundSql, width: number, slice: Slice): Promise<string[][]> {
  const bytes = await db.bytes(`${sql} ${SLICE}`, { ...parameters, ...slice })
  return readRows(bytes, (row) => Array.from({ length: width }, () => row.string()))
}

export function countSeries(db: Database, query: TreeQuery): Promise<number> {
  return count(db, seriesUnder(query))
}

/** The storage groups that have been set, and `root.meters` if it holds a series. */
export async function listAllGroups(db: Database, scope: CatalogScope): Promise<Group[]> {
  const groups = await listGroups(db, scope)
  const isSet = groups.some(({ path }) => path === METERS)
  if (isSet || (await countSeries(db, { ...scope, pattern: METERS.split('.') })) === 0) return groups
  return [...groups, { path: METERS, ttl: null }].sort((a, b) => (a.path < b.path ? -1 : 1))
}

/** The time of the newest reading that was written to each series. */
const LAST_TIMES = `
  SELECT datasource, toString(channel) AS channel,
         max(toInt64(toUInt16(day)) * 86400000 + if(step = 0, offsets[slot], first + (slot - 1) * step) + 1) AS last_time
  FROM (
    SELECT datasource, channel, day, first, step, offsets,
           if(empty(qualities), slots, arrayLastIndex(quality -> quality < 3, qualities)) AS slot
    FROM reading_blocks WHERE namespace = {namespace:String} AND startsWith(datasource, {prefix:String})
  )
  WHERE slot > 0 GROUP BY datasource, channel`

/** The eight columns of SHOW TIMESERIES, with '' for a missing alias, tags or attributes. */
export function listSeries(
  db: Database,
  query: TreeQuery & { where?: TagTest | undefined; latest: boolean },
  slice: Slice,
): Promise<string[][]> {
  const { where, latest } = query
  const series = seriesUnder(query)
  const tag = 'JSONExtractString(tags, {key:String})'
  const test = where?.contains ? `position(${tag}, {value:String}) > 0` : `${tag} = {value:String}`
  const sql = `
    SELECT path, alias, storage_group, type, encoding, compression, tags, attributes
    FROM (${series.sql}) AS series ${latest ? `LEFT JOIN (${LAST_TIMES}) AS times USING (datasource, channel)` : ''}
    ${where ? `WHERE JSONHas(tags, {key:String}) AND ${test}` : ''}
    ORDER BY ${latest ? 'last_time DESC,' : ''} path`
  return texts(db, { sql, parameters: { ...series.parameters, ...where } }, 8, slice)
}

export async function isTagKey(db: Database, scope: CatalogScope, key: string): Promise<boolean> {
  const { sql, parameters } = seriesSql({ ...scope, patterns: [['root']] })
  const tagged = `SELECT 1 FROM (${sql}) WHERE JSONHas(tags, {key:String}) LIMIT 1`
  return (await count(db, { sql: tagged, parameters: { ...parameters, key } })) > 0
}

function devicesSql(query: TreeQuery): BoundSql {
  const { sql, parameters } = seriesUnder(query)
  return {
    sql: `SELECT DISTINCT device, storage_group FROM (${sql}) WHERE length(nodes) > {depth:UInt8}`,
    parameters: { ...parameters, depth: query.pattern.length },
  }
}

export function countDevices(db: Database, query: TreeQuery): Promise<number> {
  return count(db, devicesSql(query))
}

/** Each device with its storage group. */
export function listDevices(db: Database, query: TreeQuery, slice: Slice): Promise<string[][]> {
  const { sql, parameters } = devicesSql(query)
  return texts(db, { sql: `${sql} ORDER BY device`, parameters }, 2, slice)
}

export interface NodeQuery extends TreeQuery {
  level: number
  /** Gives the last node in place of the path. */
  namesOnly?: boolean
}

/** The nodes of one level at or below the pattern, each with its number of series. A storage group may have none. */
function nodesSql(query: NodeQuery): BoundSql {
  const { sql, parameters } = seriesUnder(query)
  const node = query.namesOnly ? 'nodes[{depth:UInt8}]' : "arrayStringConcat(arraySlice(nodes, 1, {depth:UInt8}), '.')"
  return {
    sql: `
      SELECT ${node} AS node, toString(sum(is_series)) FROM (
        SELECT nodes, 1 AS is_series FROM (${sql})
        UNION ALL
        SELECT nodes, 0 FROM (SELECT splitByChar('.', path) AS nodes, '' AS alias FROM (${GROUPS}))
        WHERE ${matching([query.pattern]).sql}
      )
      WHERE length(nodes) >= {depth:UInt8} AND {depth:UInt8} >= {least:UInt8} GROUP BY node`,
    parameters: { ...parameters, depth: query.level + 1, least: query.pattern.length },
  }
}

export function countNodes(db: Database, query: NodeQuery): Promise<number> {
  return count(db, nodesSql(query))
}

export function listNodes(db: Database, query: NodeQuery, slice: Slice): Promise<string[][]> {
  const { sql, parameters } = nodesSql(query)
  return texts(db, { sql: `${sql} ORDER BY node`, parameters }, 2, slice)
}
