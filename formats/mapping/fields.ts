import { type Field, type Source, sourceOf } from '../../domain/ingestion/fields.ts'
import type { DateOrder, Decimal } from '../../domain/ingestion/options.ts'
import type { Scalar } from '../../domain/readings/readings.ts'
import { readBoolean, readCellNumber } from '../cells/numbers.ts'
import { BadCell, quote, Unreadable } from '../findings.ts'
import { type Job, stemOf } from '../job.ts'
import { cleanCell, type Row } from '../table/row.ts'
import type { Sheet } from '../table/sheet.ts'
import { columnIndex, columnName, type Header } from './header.ts'
import { cellOf, finder, RuleChain } from './rules.ts'

/** Stands for the headings, titles and constants where conventions are kept by column. */
export const NO_COLUMN = -1

/** How each column writes numbers and dates, by position. */
export interface Conventions {
  decimals: Map<number, Decimal>
  dateOrders: Map<number, DateOrder>
}

/** A table that a transformation is being bound to. */
export interface Binding {
  job: Job
  sheet: Sheet
  header: Header
  conventions: Conventions
  /** The fields that run users' rules. */
  ruled: BoundField[]
}

export function columnsOf(header: Header, { column }: Source): number[] {
  return [column ?? []].flat().map((name) => columnIndex(header, name))
}

function constantOf({ sheet, header }: Binding, source: Source, valueColumn: number | undefined): string {
  if (source.value !== undefined) return cellOf(source.value)
  if (source.heading) return header.headings[valueColumn ?? -1] ?? ''
  if (source.fileName === true) return stemOf(sheet.part.name)
  const pattern = source.fileName ?? source.title
  if (pattern === undefined) return ''
  const texts = source.title === undefined ? [sheet.part.name.replace(/^.*[\\/]/, '')] : header.titles
  const found = texts.map(finder(pattern)).find((text) => text !== undefined)
  if (found !== undefined || source.default !== undefined) return found ?? ''
  const place = source.title === undefined ? `the file name ${quote(sheet.part.name)}` : 'the rows above the header'
  throw new Unreadable(`the pattern ${pattern} finds nothing in ${place}`)
}

/** One field of a transformation, bound to the columns of a table. */
export class BoundField {
  readonly columns: number[]
  readonly name: string | undefined
  readonly rules: RuleChain
  readonly #source: Source
  readonly #constant: string
  readonly #decimal: () => Decimal | undefined

  constructor(binding: Binding, field: Field, valueColumn?: number) {
    const source = sourceOf(field)
    this.#source = source
    this.columns = columnsOf(binding.header, source)
    const [first = -1] = this.columns
    this.name = first < 0 ? undefined : columnName(binding.header, first)
    this.#constant = constantOf(binding, source, valueColumn)
    this.#decimal = () => binding.conventions.decimals.get(first)
    this.rules = new RuleChain(binding.job, source.rules ?? [], this.#decimal)
    if (this.rules.hasUserRules) binding.ruled.push(this)
  }

  /** The cell before any rule. */
  written(row: Row): string {
    const { columns } = this
    if (columns.length <= 1) return columns[0] === undefined ? this.#constant : row.raw(columns[0])
    return columns.flatMap((column) => row.text(column) || []).join(' ')
  }

  /** The cell after the rules; a number from a worksheet or a rule is still marked as one. */
  cell(row: Row): string {
    const fallback = this.#source.default
    const cell = this.#blamed(() => this.rules.apply(this.written(row)))
    return fallback !== undefined && cell.trim() === '' ? cellOf(fallback) : cell
  }

  text(row: Row): string {
    return cleanCell(this.cell(row))
  }

  /** NaN for a blank. */
  number(row: Row): number {
    return this.#blamed(() => readCellNumber(this.cell(row), this.#decimal()))
  }

  boolean(row: Row): boolean | undefined {
    const text = this.text(row)
    const value = readBoolean(text)
    if (value === undefined && text !== '') throw new BadCell(`${quote(text)} is not true or false`, this.name)
    return value
  }

  /** The value in the field's `type`; undefined for a blank. */
  scalar(row: Row): Scalar | undefined {
    const { type, value, rules } = this.#source
    if (type === undefined && value !== undefined && !rules) return value
    if (type === 'boolean') return this.boolean(row)
    if (type !== 'number') return this.text(row) || undefined
    const number = this.number(row)
    return Number.isNaN(number) ? undefined : number
  }

  #blamed<Result>(read: () => Result): Result {
    try {
      return read()
    } catch (error) {
      throw error instanceof BadCell ? new BadCell(error.message, this.name) : error
    }
  }
}

export function bindOptional(binding: Binding, field: Field | undefined, valueColumn?: number): BoundField | undefined {
  return field === undefined ? undefined : new BoundField(binding, field, valueColumn)
}

/** Binds named fields, such as a tag's properties. Blank ones are left out of what `read` gives. */
export function bindRecord(
  binding: Binding,
  record: Record<string, Field> = {},
  valueColumn?: number,
): { columns: number[]; read(row: Row): Record<string, Scalar> } {
  const fields = Object.entries(record).map(([key, field]) => ({
    key,
    field: new BoundField(binding, field, valueColumn),
  }))
  return {
    columns: fields.flatMap(({ field }) => field.columns),
    read: (row) =>
      Object.fromEntries(
        fields.flatMap(({ key, field }) => {
          const value = field.scalar(row)
          return value === undefined ? [] : [[key, value]]
        }),
      ),
  }
}
