import { isUnit, unitIn } from '../cells/units.ts'
import { wordsOf } from '../cells/words.ts'
import { Unreadable } from '../findings.ts'
import { type SampleRow, type Sheet, widthOf } from '../table/sheet.ts'
import { type CellKind, commonKind, isDated, kindOf } from './columns.ts'
import { WORDS } from './vocabulary.ts'

const TITLE_ROWS = 200
const COLUMNS_JUDGED = 40

/** Where a table lies among titles and notes. */
export interface Frame {
  /** The last header row. */
  line: number | undefined
  /** The cells of that row. */
  names: string[]
  /** With the header rows above it. */
  headings: string[]
  titles: string[][]
  rows: string[][]
  hasSections: boolean
  /** Dates stand only above or on the first row of their day; `rows` has them filled in. */
  carriesDate: boolean
}

/** A table in which no layout could be found, as a workbook's cover sheet is. */
export class NoLayout extends Unreadable {}

const isValue = (kind: CellKind | undefined): boolean => kind === 'number' || kind === 'measure'
const isTimeHeading = (cell = ''): boolean =>
  [WORDS.time, WORDS.start, WORDS.end, WORDS.year].some((words) => words.test(wordsOf(cell)))
const isUnitCell = (cell: string): boolean => isUnit(cell.replace(/^[[(]|[\])]$/g, '')) || /^[[(].*[\])]$/.test(cell)

/** The column that every row of data has a time in. */
function anchorOf(head: SampleRow[], kinds: CellKind[]): number {
  const dated = kinds.findIndex(isDated)
  const isTimed = (kind: CellKind): boolean => kind === 'clock' || kind === 'clockRange'
  if (dated >= 0 || kinds.some(isTimed)) return dated >= 0 ? dated : kinds.findIndex(isTimed)
  for (const { cells } of head.slice(0, TITLE_ROWS)) {
    const named = cells.findIndex((cell, index) => kinds[index] === 'number' && isTimeHeading(cell))
    if (named >= 0) return named
  }
  return kinds.indexOf('number')
}

/** Joins a row of units, or of repeated sub-headings, to the row above it. A merged cell speaks for those to its right. */
function mergeHeadings(upper: string[] | undefined, lower: string[], kinds: CellKind[]): string[] | undefined {
  const valueColumns = kinds.flatMap((kind, index) => (isValue(kind) ? [index] : []))
  const own = valueColumns.map((index) => lower[index] ?? '')
  if (!upper || valueColumns.length === 0 || widthOf(upper) > Math.max(widthOf(lower), kinds.length)) return undefined
  const isUnits = own.some(isUnitCell) && own.every((cell) => cell === '' || isUnitCell(cell))
  const repeats = new Set(own).size < own.length && new Set(valueColumns.map((index) => upper[index] ?? '')).size > 1
  if (!(isUnits || repeats) || !upper[valueColumns[0] ?? 0]) return undefined
  if (upper.some((cell) => isDated(kindOf(cell)) && !/^\d+$/.test(cell))) return undefined
  let above = ''
  return Array.from({ length: Math.max(upper.length, lower.length) }, (_, index) => {
    above = upper[index] || (isValue(kinds[index]) ? above : '')
    const cell = lower[index] ?? ''
    if (!isValue(kinds[index])) return isTimeHeading(cell) && !isTimeHeading(above) ? cell : `${above} ${cell}`.trim()
    return `${above} ${isUnit(cell) ? (unitIn(above) === undefined ? `[${cell}]` : '') : cell}`.trim()
  })
}

/** Gives every row its date, where a date stands above the clock times of its day or only beside the first. */
function withCarriedDates(rows: string[][], anchor: number, kinds: CellKind[]): string[][] | undefined {
  const clock = kinds.findIndex((kind) => kind === 'clock' || kind === 'clockRange')
  const isDate = (cells: string[]): boolean =>
    /^\D*\d+[-/. ]\w+[-/. ]/.test(cells[anchor] ?? '') && kindOf(cells[anchor] ?? '') === 'date'
  const isTimed = (cells: string[]): boolean => /^\d\d?[:h]\d\d/.test(cells[clock] ?? '')
  const undated = rows.filter((cells) => isTimed(cells) && (clock === anchor || cells[anchor] === ''))
  if (undated.length <= rows.length / 2 || !isDate(rows[0] ?? [])) return undefined
  let date = ''
  return rows.flatMap((cells) => {
    if (isDate(cells)) date = cells[anchor] ?? ''
    return isTimed(cells) ? [cells.with(anchor, clock === anchor ? `${date} ${cells[clock]}` : date)] : []
  })
}

/** What the rows of data look like. */
interface Shape {
  kinds: CellKind[]
  anchor: number
  usualWidth: number
  /** Of a typical row. */
  firstCell: string | undefined
}

function shapeOf(head: SampleRow[], all: string[][]): Shape {
  const datedRows = all.filter((cells) => cells.slice(0, 12).some((cell) => /^\d.*\d[-/.: ]\d\d|^\d{8}/.test(cell)))
  const pool = datedRows.length > all.length / 10 && datedRows.length > 1 ? datedRows : all
  const body = pool.slice(Math.min(pool.length >> 1, TITLE_ROWS))
  const usualWidth = body.map((cells) => cells.length).sort((a, b) => a - b)[body.length >> 1] ?? 0
  const kinds = Array.from({ length: Math.min(usualWidth, COLUMNS_JUDGED) }, (_, index) =>
    commonKind(body.map((cells) => cells[index] ?? '')),
  )
  // A date may stand only on the first row of its day.
  const firstTimed = all.find((cells) =>
    kinds.some((kind, index) => kind === 'clock' && kindOf(cells[index] ?? '') === kind),
  )
  const sparse = kinds.some(isDated)
    ? -1
    : kinds.findIndex((kind, index) => kind === 'blank' && kindOf(firstTimed?.[index] ?? '') === 'date')
  if (sparse >= 0) kinds[sparse] = 'date'
  const anchor = anchorOf(head, kinds)
  if (anchor < 0) throw new NoLayout('no column holds dates or times')
  return { kinds, anchor, usualWidth, firstCell: body[0]?.[0] }
}

function isOfAnchor({ kinds, anchor }: Shape, cell = ''): boolean {
  return kindOf(cell) === kinds[anchor] || (kinds[anchor] === 'stamp' && kindOf(cell) === 'date')
}

/** The position in `head` of the last row above the data that holds headings or is a header record; -1 if none does. */
function findHeader(head: SampleRow[], shape: Shape): { found: number; hasHeaderRecord: boolean } {
  const { kinds, anchor, usualWidth, firstCell } = shape
  // A header record, as opposed to headings, is of another type than the rows and shorter.
  const isHeaderRecord = (cells: string[]): boolean =>
    cells === head[0]?.cells && /^[A-Z]+$/.test(cells[0] ?? '') && cells[0] !== firstCell && cells.length < usualWidth
  const isData = (cells: string[], needsValue: boolean): boolean => {
    if (!isOfAnchor(shape, cells[anchor]) || isHeaderRecord(cells)) return false
    const others = kinds.flatMap((kind, index) =>
      isValue(kind) && index !== anchor ? [kindOf(cells[index] ?? '')] : [],
    )
    if (kinds[anchor] === 'number' && cells.some((cell, index) => kinds[index] === 'text' && isTimeHeading(cell)))
      return false
    return needsValue ? others.some(isValue) : !others.some(isDated) && cells.length > 1
  }
  const isHeader = (cells: string[], index: number): boolean => {
    const own = cells[anchor] ?? ''
    if (/^\d/.test(own) && kinds[anchor] !== 'number') return false
    if (isData(cells, true) || !cells.some((cell, column) => column !== anchor && /[\p{L}\p{N}%]/u.test(cell)))
      return false
    const hasNumbers = kinds.some((kind, column) => isValue(kind) && kindOf(cells[column] ?? '') === 'number')
    return !hasNumbers || isTimeHeading(own) || (index === 0 && cells.every((cell) => !/^\d+[.,]\d+$/.test(cell)))
  }
  const firstData =
    [true, false]
      .map((needsValue) => head.findIndex(({ cells }) => isData(cells, needsValue)))
      .find((index) => index >= 0) ?? 1
  const nearest = head.slice(0, firstData).findLastIndex(({ cells }, index) => isHeader(cells, index))
  // Words right under a header that names its time column are a bad row, unless they are its units.
  const [lower = [], upper = []] = [head[nearest]?.cells, head[nearest - 1]?.cells]
  const isBadRow =
    isTimeHeading(upper[anchor]) &&
    widthOf(upper) === widthOf(lower) &&
    isHeader(upper, nearest - 1) &&
    lower[anchor] !== '' &&
    !lower.some((cell) => isTimeHeading(cell) || isUnitCell(cell) || unitIn(cell))
  const hasHeaderRecord = nearest < 0 && firstData === 1 && isHeaderRecord(head[0]?.cells ?? [])
  const found = hasHeaderRecord ? firstData - 1 : isBadRow ? nearest - 1 : nearest
  return { found, hasHeaderRecord }
}

export function findFrame(sheet: Sheet, beyond: string[][], givenLine: number | false | undefined): Frame {
  const { head } = sheet
  const all = [...head.map(({ cells }) => cells), ...beyond]

  const shape = shapeOf(head, all)
  const { kinds, anchor } = shape

  const { found, hasHeaderRecord } = findHeader(head, shape)
  const stated = sheet.ownColumns === undefined ? givenLine : head[0]?.line
  const at = stated === undefined ? found : head.findIndex(({ line }) => line === stated)
  const names = hasHeaderRecord && stated === undefined ? [] : (head[at]?.cells ?? [])
  const merged = mergeHeadings(head[at - 1]?.cells, names, kinds)
  const carried = withCarriedDates(all.slice(at + 1), anchor, kinds)
  const below = carried ?? all.slice(at + 1)
  const startsBlock = (cells: string[], index: number): boolean =>
    !/\d/.test(cells[anchor] ?? '1') &&
    widthOf(cells) === widthOf(names) &&
    isTimeHeading(cells[anchor]) &&
    isOfAnchor(shape, below[index + 1]?.[anchor])
  const rows = below.filter(
    (cells) => /\d/.test(cells[anchor] ?? '') && (/^\d/.test(cells[anchor] ?? '') || isOfAnchor(shape, cells[anchor])),
  )
  return {
    line: head[at]?.line,
    names,
    headings: merged ?? names,
    titles: head.slice(0, Math.max(at, 0)).map(({ cells }) => cells),
    rows,
    carriesDate: carried !== undefined,
    hasSections: below.some((cells, index) => startsBlock(cells, index) && cells.join() !== names.join()),
  }
}
