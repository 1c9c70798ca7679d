import type { Transformation } from '../../domain/ingestion/transformation.ts'
import { BadCell } from '../findings.ts'
import type { Collector } from '../series/collector.ts'
import { BESIDE_VALUES } from '../series/records.ts'
import { CellMemo } from '../table/memo.ts'
import type { Row } from '../table/row.ts'
import { widthOf } from '../table/sheet.ts'
import type { Binding } from './fields.ts'
import { columnIndex } from './header.ts'
import { LookAlikes } from './look-alikes.ts'
import { bindMasterData } from './master-rows.ts'
import { finder } from './rules.ts'
import { TimeReader } from './times.ts'
import { valueColumnsOf } from './value-columns.ts'
import { usesHeading, ValueReader } from './values.ts'

/** A row for a day may stop this much short of its header: on the day that the clock goes forward. */
const SHORT_DAY = 0.9

function bindFilter({ header }: Binding, { where = [] }: Transformation): CellMemo<boolean> | undefined {
  if (where.length === 0) return undefined
  const tests = where.map(({ column, matches, not = false }) => ({
    index: columnIndex(header, column),
    find: finder(matches),
    not,
  }))
  return new CellMemo(
    tests.map(({ index }) => index),
    (row) => tests.every(({ index, find, not }) => (find(row.text(index)) === undefined) === not),
  )
}

/** Turns the rows under one header into readings and master data. */
export class RowReader {
  readonly binding: Binding
  readonly values: ValueReader[]
  readonly filter: CellMemo<boolean> | undefined
  readonly #collector: Collector
  readonly #masterData: CellMemo<boolean> | undefined
  readonly #fewestCells: number
  readonly #mostCells: number
  readonly #blankFlags: number
  readonly #carriers: TimeReader[]
  readonly #lookAlikes: LookAlikes | undefined

  constructor(binding: Binding, transformation: Transformation) {
    const { job, header, sheet } = binding
    const columns = valueColumnsOf(header, transformation)
    const shared = new Map<unknown, TimeReader>()
    this.binding = binding
    this.values = columns.map((column) => {
      const key = usesHeading(column) ? column : column.time
      const times = shared.get(key) ?? new TimeReader(binding, column.time ?? {}, column.index)
      shared.set(key, times)
      return new ValueReader(binding, column, times, transformation)
    })
    this.#carriers = [
      ...new Set(this.values.filter((_, index) => columns[index]?.time?.carryDate).map(({ times }) => times)),
    ]
    this.filter = bindFilter(binding, transformation)
    this.#collector = job.collector
    this.#masterData = bindMasterData(binding, transformation)
    const isDayRows = columns.some(usesHeading)
    const rows = sheet.head.filter(({ line }) => line > header.line)
    const usual = rows.map(({ cells }) => cells.length).sort((a, b) => a - b)[rows.length >> 1] ?? 0
    // A row of units is narrower than the header above it, and a last column may have no heading.
    const isUnnamedLast =
      header.headings.length === usual && rows.filter(({ cells }) => widthOf(cells) === usual).length > rows.length / 2
    const width = header.headings.length > 0 && !isUnnamedLast ? widthOf(header.headings) : usual
    const needed = Math.max(0, ...columns.map(({ index }) => index + 1))
    const fewest = isDayRows ? Math.floor(Math.min(width, usual) * SHORT_DAY) : Math.min(width, usual)
    this.#fewestCells = sheet.table.numbered || transformation.sections ? 0 : fewest
    this.#mostCells = sheet.table.numbered ? Number.POSITIVE_INFINITY : Math.max(width, needed)
    this.#blankFlags = isDayRows ? 0 : BESIDE_VALUES
    const plain = this.values.length === 1 ? this.values[0]?.plainColumns([this.filter, this.#masterData]) : undefined
    const { delimiter, numbered } = sheet.table
    const fits = plain && !numbered && /^[,;|\t]$/.test(delimiter) && delimiter.charCodeAt(0) !== plain.decimalMark
    this.#lookAlikes = fits ? new LookAlikes(plain, job.collector) : undefined
  }

  /** Throws a BadCell, and stores nothing of the row, if any part of it cannot be read. Tells whether it had a value. */
  read(row: Row): boolean {
    if (this.#carriers.length > 0 && this.#isDateRow(row)) return false
    if (this.filter !== undefined && !this.filter.get(row)) return false
    if (row.count < this.#fewestCells || row.count > this.#mostCells) this.#checkWidth(row)
    const { values } = this
    let hasValue = false
    let hasTime = values.length === 0
    for (let index = 0; index < values.length; index++) {
      const reader = values[index]
      if (reader === undefined) continue
      reader.read(row)
      if (!Number.isNaN(reader.value)) hasValue = true
      if (reader.target !== undefined) hasTime = true
    }
    if (!hasTime) throw new BadCell('the row has no time and no value')
    this.#masterData?.get(row)
    for (let index = 0; index < values.length; index++) {
      const reader = values[index]
      if (reader?.target === undefined || reader.time === undefined) continue
      const { value, flags } = reader
      this.#collector.add(
        reader.target,
        reader.time,
        value,
        row.line,
        hasValue && Number.isNaN(value) ? flags + this.#blankFlags : flags,
      )
    }
    return hasValue
  }

  /** After `read` found a value in `row`: reads the rows that follow for as long as they are like it or an earlier one. */
  readOn(row: Row, next: number, limit: number): number {
    const { target, flags = 0 } = this.values[0] ?? {}
    return target && this.#lookAlikes ? this.#lookAlikes.readOn(row, { target, flags }, next, limit) : next
  }

  #isDateRow(row: Row): boolean {
    const isDate = this.#carriers.map((times) => times.carry(row)).every(Boolean)
    return isDate && this.values.every(({ index }) => row.isEmpty(index))
  }

  #checkWidth(row: Row): void {
    let { count } = row
    while (count > this.#mostCells && (row.isEmpty(count - 1) || row.text(count - 1) === '')) count--
    if (count >= this.#fewestCells && count <= this.#mostCells) return
    const isSplit = count > this.#mostCells && this.binding.sheet.table.delimiter === ','
    const hint = isSplit ? '; a number with a decimal comma needs quotes between commas' : ''
    throw new BadCell(`the row has ${count} cell${count === 1 ? '' : 's'} where ${this.#mostCells} are expected${hint}`)
  }
}
