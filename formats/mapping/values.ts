import type { Transformation } from '../../domain/ingestion/transformation.ts'
import { isBlank, quickNumber } from '../cells/numbers.ts'
import { qualityOf } from '../cells/qualities.ts'
import { unitIn, withoutUnit } from '../cells/units.ts'
import { quote } from '../findings.ts'
import type { Target } from '../series/collector.ts'
import { readLength } from '../series/lengths.ts'
import type { WrittenTime } from '../series/records.ts'
import { CellMemo } from '../table/memo.ts'
import type { Row } from '../table/row.ts'
import { type Binding, BoundField, bindOptional, bindRecord } from './fields.ts'
import { columnName } from './header.ts'
import type { PlainColumns } from './look-alikes.ts'
import type { TimeReader } from './times.ts'
import type { ValueColumn } from './value-columns.ts'

const [POINT, COMMA] = [46, 44]
const DEFAULT_CHANNEL = 'value'

export function usesHeading({ time }: Pick<ValueColumn, 'time'>): boolean {
  return [time?.date, time?.start, time?.end, time?.range, time?.number].some((source) => source?.heading)
}

function targetMemo(binding: Binding, column: ValueColumn): CellMemo<Target> {
  const { job, header, sheet } = binding
  const { index, time } = column
  const bind = (field: ValueColumn['unit']): BoundField | undefined => bindOptional(binding, field, index)
  const datasource = new BoundField(binding, column.datasource ?? job.options.datasource ?? { fileName: true }, index)
  const [channel, unit] = [bind(column.channel), bind(column.unit)]
  const heading = usesHeading(column) ? '' : (header.headings[index] ?? '')
  const namesDatasource = typeof column.datasource === 'object' && column.datasource.heading
  const named = (!namesDatasource && withoutUnit(heading)) || DEFAULT_CHANNEL
  const columns = [datasource, channel, unit].flatMap((field) => field?.columns ?? [])
  // A scaled value is no longer in the unit of its heading.
  const headingUnit = column.rules?.some((rule) => 'scale' in rule || 'rule' in rule) ? undefined : unitIn(heading)
  return new CellMemo(columns, (row) =>
    job.collector.target({
      datasource: datasource.text(row),
      channel: channel?.text(row) ?? named,
      unit: unit?.text(row) ?? headingUnit ?? '',
      kind: column.kind ?? (column.type === 'boolean' ? 'gauge' : undefined),
      toEnergy: (job.options.power ?? column.power) === 'toEnergy',
      interval: typeof time?.interval === 'string' ? readLength(time.interval) : undefined,
      isChannelChosen: job.input.transformation?.values !== undefined || channel?.name?.toLowerCase() === 'channel',
      isText: column.type === 'text',
      file: sheet.part.label,
      column: usesHeading(column) ? undefined : columnName(header, index),
    }),
  )
}

/** Reads one column of values. `read` leaves its findings in the public fields, so that a row is stored whole or not at all. */
export class ValueReader {
  readonly index: number
  readonly times: TimeReader
  value = Number.NaN
  flags = 0
  time: WrittenTime | undefined
  target: Target | undefined
  readonly #binding: Binding
  readonly #field: BoundField
  readonly #type: ValueColumn['type']
  readonly #blanks: ReadonlySet<string>
  /** The decimal mark, where cells can be read straight from their bytes; else 0. */
  readonly #quickMark: number
  readonly #targets: CellMemo<Target>
  readonly #qualities: CellMemo<number> | undefined
  readonly #attributes: CellMemo<string> | undefined

  constructor(binding: Binding, column: ValueColumn, times: TimeReader, { blanks = [] }: Transformation) {
    const { index, rules, type = 'number' } = column
    this.index = index
    this.times = times
    this.#binding = binding
    this.#field = new BoundField(binding, { column: index + 1, rules })
    this.#type = type
    this.#blanks = new Set(blanks)
    const mark = binding.conventions.decimals.get(index) === 'comma' ? COMMA : POINT
    this.#quickMark = type === 'number' && !rules && !blanks.some((blank) => /\d/.test(blank)) ? mark : 0
    this.#targets = targetMemo(binding, column)
    const quality = bindOptional(binding, column.quality, index)
    this.#qualities = quality && new CellMemo(quality.columns, (row) => this.#quality(quality, row))
    const attributes = column.attributes && bindRecord(binding, column.attributes, index)
    this.#attributes =
      attributes && new CellMemo(attributes.columns, (row) => JSON.stringify(attributes.read(row)).replace(/^{}$/, ''))
  }

  /** Absent unless time and value may be read straight from the bytes, and nothing else depends on them. */
  plainColumns(others: (Pick<CellMemo<unknown>, 'reads'> | undefined)[]): PlainColumns | undefined {
    const { plain } = this.times
    if (!plain || this.#quickMark === 0 || plain.time === this.index) return undefined
    const memos = [this.#targets, this.#qualities, this.#attributes, ...others]
    if (memos.some((memo) => memo?.reads(plain.time) || memo?.reads(this.index))) return undefined
    return { ...plain, value: this.index, decimalMark: this.#quickMark }
  }

  read(row: Row): void {
    const isQuick = this.#quickMark !== 0 && this.index < row.count
    let value = isQuick ? quickNumber(row, this.index, this.#quickMark) : Number.NaN
    if (Number.isNaN(value) && !(isQuick && row.isEmpty(this.index))) value = this.#slowValue(row)
    this.value = value
    if (Number.isNaN(value) && (this.#hasNoTime(row) || this.times.isStruckOut(row))) {
      this.target = undefined
      return
    }
    this.time = this.times.read(row)
    this.flags = this.#qualities === undefined ? 0 : this.#qualities.get(row)
    if (this.#attributes !== undefined || this.#type === 'text') {
      const text = this.#type === 'text' ? this.#field.text(row) : ''
      this.flags += this.#binding.job.collector.extra(text, this.#attributes?.get(row) ?? '')
    }
    this.target = this.#targets.get(row)
  }

  #hasNoTime(row: Row): boolean {
    return this.times.columns.length > 0 && this.times.columns.every((column) => row.isEmpty(column))
  }

  #slowValue(row: Row): number {
    if (this.#blanks.has(row.text(this.index))) return Number.NaN
    if (this.#type === 'text') return this.#field.text(row) === '' ? Number.NaN : 0
    if (this.#type === 'number') return this.#field.number(row)
    return isBlank(this.#field.text(row)) ? Number.NaN : Number(this.#field.boolean(row))
  }

  #quality(field: BoundField, row: Row): number {
    const text = field.text(row)
    const quality = qualityOf(text)
    if (quality !== undefined) return quality
    this.#binding.job.findings.assume(
      `The status ${quote(text)} is not known, and was taken for measured; a map rule on quality says otherwise.`,
    )
    return 0
  }
}
