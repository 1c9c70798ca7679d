import {
  allocateReadings,
  type Readings,
  readingsBetween,
  type SeriesKey,
  type SeriesReadings,
  seriesIdOf,
} from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { DAY } from '../../domain/time/zones.ts'
import { type Database, forIds, LATEST } from '../connection/database.ts'
import { readRows } from '../connection/row-binary.ts'
import { loadExpiry } from '../paths/groups.ts'
import { BLOCK_COLUMNS, type Block, readBlock, resolveBlocks, withoutOlder } from './decode-blocks.ts'

export interface SeriesQuery {
  namespace: string
  datasources: readonly string[]
  channels: readonly string[]
  range: TimeRange
  /** The newest version to read. */
  asOf?: number | undefined
}

export interface SeriesBlocks extends SeriesKey {
  blocks: Block[]
}

/** The parameters of IN_DAYS: the UTC days that `range` touches. */
export function daysOf({ start, end }: TimeRange): { firstDay: number; lastDay: number } {
  return { firstDay: Math.floor(Math.max(start, 0) / DAY), lastDay: Math.floor(Math.max(end - 1, 0) / DAY) }
}

export const IN_DAYS = 'day BETWEEN toDate({firstDay:UInt16}) AND toDate({lastDay:UInt16})'

export const OF_SERIES = `namespace = {namespace:String} AND channel IN {channels:Array(String)}
  AND datasource IN {datasources:Array(String)} AND ${IN_DAYS}`

/** The blocks behind a query, by series, less what has outlived a TTL. */
export async function readBlocks(db: Database, query: SeriesQuery): Promise<SeriesBlocks[]> {
  const { namespace, channels, range, asOf = LATEST } = query
  if (channels.length === 0 || range.end <= range.start) return []
  const reading = forIds(query.datasources, async (datasources) => {
    const select = async (table: string, wanted: string): Promise<(SeriesKey & { block: Block })[]> => {
      const sql = `SELECT datasource, channel, ${BLOCK_COLUMNS} FROM ${table} WHERE ${OF_SERIES} AND (${wanted})`
      const bytes = await db.bytes(sql, { namespace, channels, datasources, asOf, ...daysOf(range) })
      return readRows(bytes, (row) => ({ datasource: row.string(), channel: row.string(), block: readBlock(row) }))
    }
    let rows = await select(
      'reading_blocks',
      asOf === LATEST ? 'true' : 'version <= {asOf:UInt64} OR notEmpty(versions)',
    )
    // A compacted block that is too new hides what stood before it, so the blocks that it replaced are needed.
    if (rows.some(({ block }) => block.version > asOf)) {
      const replaced = await select('replaced_blocks', 'version <= {asOf:UInt64}')
      rows = [...rows.filter(({ block }) => block.version <= asOf), ...replaced]
    }
    const series = new Map<string, SeriesBlocks>()
    let last: SeriesBlocks | undefined
    for (const { datasource, channel, block } of rows) {
      if (last?.datasource !== datasource || last.channel !== channel) {
        last = series.get(seriesIdOf({ datasource, channel })) ?? { datasource, channel, blocks: [] }
        series.set(seriesIdOf({ datasource, channel }), last)
      }
      last.blocks.push(block)
    }
    return [...series.values()]
  })
  const [found, expiry] = await Promise.all([reading, loadExpiry(db, namespace)])
  if (!expiry) return found
  return found.map((each) => ({ ...each, blocks: withoutOlder(each.blocks, expiry.cutoffOf(each.datasource)) }))
}

/** Readings by datasource and channel. */
export class SeriesSet {
  readonly series: readonly SeriesReadings[]
  readonly #byKey: Map<string, Readings>

  constructor(series: readonly SeriesReadings[]) {
    this.series = series
    this.#byKey = new Map(series.map((each) => [seriesIdOf(each), each.readings]))
  }

  /** Empty when the series has no reading. */
  get(datasource: string, channel: string): Readings {
    return this.#byKey.get(seriesIdOf({ datasource, channel })) ?? allocateReadings(0)
  }
}

/** The readings that start in the range, for many series at once. The caller keeps the volume in bounds. */
export async function readSeries(db: Database, query: SeriesQuery): Promise<SeriesSet> {
  const found = await readBlocks(db, query)
  return new SeriesSet(
    found.map(({ blocks, ...key }) => ({ ...key, readings: readingsBetween(resolveBlocks(blocks), query.range) })),
  )
}
