import { type Column, sourceOf } from '../../domain/ingestion/fields.ts'
import { fieldsOf, type Transformation } from '../../domain/ingestion/transformation.ts'
import { quote, Unreadable } from '../findings.ts'
import type { SampleRow, Sheet } from '../table/sheet.ts'

const HEADINGS_QUOTED = 12

/** The headings of a table, and the rows above them. */
export interface Header {
  /** Rows up to this line are not data. */
  line: number
  headings: string[]
  titles: string[]
}

const loosely = (heading: string): string => heading.normalize('NFC').toLowerCase().replace(/\s+/g, ' ').trim()

export function titleOf(cells: readonly string[]): string {
  return cells.filter((cell) => cell !== '').join(' ')
}

/** The position, from 0, of a column named by its heading or by its position from 1. */
export function columnIndex({ headings, line }: Header, column: Column): number {
  if (typeof column === 'number') return column - 1
  const first = headings.indexOf(column)
  if (first >= 0 && first === headings.lastIndexOf(column)) return first
  const matching = (isSame: (heading: string) => boolean): number[] =>
    headings.flatMap((heading, index) => (isSame(heading) ? [index] : []))
  const exact = matching((heading) => heading === column)
  const similar = exact.length > 0 ? exact : matching((heading) => loosely(heading) === loosely(column))
  // The field of an enclosing element may be named by the end of its path.
  const [index, another] =
    similar.length > 0
      ? similar
      : matching((heading) => heading.startsWith('/') && heading.endsWith(`/${column.replace(/^(?:\.\.\/)+/, '')}`))
  if (index === undefined) {
    const known = headings.slice(0, HEADINGS_QUOTED).map(quote).join(', ') || 'no headings'
    throw new Unreadable(`there is no column ${quote(column)}; the header has ${known}`, { line })
  }
  if (another === undefined) return index
  throw new Unreadable(`columns ${index + 1} and ${another + 1} are both ${quote(column)}; name one by position`, {
    line,
  })
}

/** A column's heading, or its position where it has none. */
export function columnName({ headings }: Header, index: number): string {
  return headings[index] || `${index + 1}`
}

function headerRowOf({ head }: Sheet, transformation: Transformation): SampleRow | undefined {
  const columns = fieldsOf(transformation).flatMap((field) => sourceOf(field).column ?? [])
  const names = new Set(columns.flatMap((column) => (typeof column === 'string' ? [loosely(column)] : [])))
  if (names.size > 0) {
    const scores = head.map(({ cells }) => new Set(cells.map(loosely).filter((cell) => names.has(cell))).size)
    return head[scores.indexOf(Math.max(...scores))]
  }
  const valueColumn = transformation.values?.[0]?.column ?? transformation.values?.[0]?.columns?.from
  if (typeof valueColumn !== 'number') return head[0]
  const isData = ({ cells }: SampleRow): boolean =>
    /^[-+]?[\d.,' ]*$/.test(cells[valueColumn - 1] ?? 'x') &&
    cells.some((cell, index) => index !== valueColumn - 1 && /^\d.{4,}\d|\d\d:\d\d/.test(cell))
  const first = head.findIndex((row, index) => isData(row) && (index > 0 || /\d/.test(row.cells[0] ?? '')))
  return first < 0 ? head[0] : head[first - 1]
}

/** Finds the header at the line given, or else by the columns that the transformation names. */
export function findHeader(sheet: Sheet, transformation: Transformation): Header {
  const [first] = sheet.head
  if (sheet.ownColumns !== undefined) return { line: 1, headings: first?.cells ?? [], titles: [] }
  const { header } = transformation
  if (header === false) return { line: 0, headings: [], titles: [] }
  const row = header === undefined ? headerRowOf(sheet, transformation) : sheet.head.find(({ line }) => line === header)
  if (!row && header !== undefined) throw new Unreadable('the header line is blank or absent', { line: header })
  const line = row?.line ?? 0
  const above = sheet.head.slice(0, row ? sheet.head.indexOf(row) : 0)
  return { line, headings: row?.cells ?? [], titles: above.map(({ cells }) => titleOf(cells)) }
}
