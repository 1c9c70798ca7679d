import type { TimeRange } from '../time/instants.ts'
import type { Stretch } from './conditions.ts'
import { SqlError } from './errors.ts'
import type { DataType, Series } from './series.ts'
import type { Page } from './statements.ts'
import type { Value } from './values.ts'

export type Cell = Value | null

export interface Heading {
  name: string
  type: DataType
}

export interface Table {
  /** Absent for an answer about the catalog. */
  times?: number[] | undefined
  /** Whether the headings are series or aggregates, rather than fixed words. */
  expressions: boolean
  headings: Heading[]
  rows: Cell[][]
}

export interface Point {
  time: number
  value: Value
}

/** Where a SELECT gets its points. */
export interface PointSource {
  /** All points in the range, a bounded stretch at a time. Within a stretch, time always ascends. */
  walk(series: readonly Series[], range: TimeRange, descending: boolean): AsyncIterable<Stretch>
  /** The first or last point in the range of each series that has one. */
  edges(series: readonly Series[], range: TimeRange, edge: 'first' | 'last'): Promise<Map<Series, Point>>
}

const MAX_CELLS = 10_000_000

export function checkSize(rows: number, columns: number, rowLimit: number): void {
  if (rows > rowLimit) {
    throw new SqlError('tooLarge', `the result has more than ${rowLimit} rows; add a LIMIT, or raise row_limit`)
  }
  if (rows * columns > MAX_CELLS) {
    throw new SqlError('tooLarge', `the result has more than ${MAX_CELLS} cells; add a LIMIT or an SLIMIT`)
  }
}

export function pageOf<Item>(items: readonly Item[], { offset, limit = items.length }: Page): Item[] {
  return items.slice(offset, offset + limit)
}
