import type { SeriesKey } from '../readings/readings.ts'
import { covers, type Path } from './paths.ts'

export const DATA_TYPES = ['BOOLEAN', 'INT32', 'INT64', 'FLOAT', 'DOUBLE', 'TEXT'] as const
export type DataType = (typeof DATA_TYPES)[number]

export const ENCODINGS = ['PLAIN', 'RLE', 'TS_2DIFF', 'GORILLA', 'PLAIN_DICTIONARY', 'DIFF', 'REGULAR'] as const
export const COMPRESSIONS = ['SNAPPY', 'UNCOMPRESSED', 'LZ4', 'GZIP', 'LZO', 'SDT', 'PAA', 'PLA'] as const

/** The encodings that suit each type; the first is its default. */
export const SUITABLE_ENCODINGS: Record<DataType, readonly [string, ...string[]]> = {
  BOOLEAN: ['RLE', 'PLAIN'],
  INT32: ['RLE', 'PLAIN', 'TS_2DIFF', 'GORILLA'],
  INT64: ['RLE', 'PLAIN', 'TS_2DIFF', 'GORILLA'],
  FLOAT: ['GORILLA', 'PLAIN', 'RLE', 'TS_2DIFF'],
  DOUBLE: ['GORILLA', 'PLAIN', 'RLE', 'TS_2DIFF'],
  TEXT: ['PLAIN'],
}

export type Pairs = [key: string, value: string][]

/** What CREATE TIMESERIES says about a series. */
export interface Schema {
  type: DataType
  encoding: string
  compression: string
  /** Spelled as a node; empty for none. */
  alias: string
  /** Further settings, such as MAX_POINT_NUMBER. */
  properties: Pairs
  tags: Pairs
  attributes: Pairs
}

export interface Series extends Schema, SeriesKey {
  path: Path
  group: string
}

export interface Group {
  path: string
  /** Milliseconds. */
  ttl: number | null
}

export function defaultSchema(type: DataType): Schema {
  const encoding = SUITABLE_ENCODINGS[type][0]
  return { type, encoding, compression: COMPRESSIONS[0], alias: '', properties: [], tags: [], attributes: [] }
}

export function aliasPathOf({ path, alias }: Pick<Series, 'path' | 'alias'>): Path | undefined {
  return alias ? [...path.slice(0, -1), alias] : undefined
}

/** The path by which `pattern` reaches a series: its own, that of its alias, or none. */
export function reachedAs(pattern: Path, series: Series): Path | undefined {
  if (covers(pattern, series.path)) return series.path
  const aliasPath = aliasPathOf(series)
  return aliasPath && pattern.at(-1) === series.alias && covers(pattern, aliasPath) ? aliasPath : undefined
}
