import type { Transformation } from '../../domain/ingestion/transformation.ts'
import { readNumber } from '../cells/numbers.ts'
import { readRange, readStamp } from '../cells/stamps.ts'
import { vocabulary, wordsOf } from '../cells/words.ts'
import { BadCell, quote, type Reject } from '../findings.ts'
import type { Job } from '../job.ts'
import type { Row } from '../table/row.ts'
import { scanTable } from '../table/scan.ts'
import { isBlankRow, type Sheet, widthOf } from '../table/sheet.ts'
import { settleConventions } from './conventions.ts'
import type { Binding, Conventions } from './fields.ts'
import { findHeader, titleOf } from './header.ts'
import { RowReader } from './rows.ts'

const MAX_PROSE_ROWS = 200

export const TOTAL_WORDS =
  vocabulary(`total totals totale totali totaal totalt totaux subtotal grand_total sum summe summa suma
  somme som soma gesamt* insgesamt yhteensa i_alt razem celkem spolu osszesen kokku skupaj ukupno итого всего 合計 合计
  average avg mean mittelwert durchschnitt* gemiddeld* moyenne media promedio keskiarvo medel* min max minimum maximum`)

const isNumber = (text: string): boolean => (readNumber(text, 'point') ?? readNumber(text, 'comma')) !== undefined

export function isTime(text: string): boolean {
  return /\d/.test(text) && (['dmy', 'mdy'] as const).some((order) => readStamp(text, order) ?? readRange(text, order))
}

/** Reads the body of a table, and tells rows that are bad from rows that were never data. */
class Body {
  reader: RowReader
  readonly #transformation: Transformation
  /** Rows of words since the last row of data: a footer or a new block's titles, or else bad rows. */
  #prose: { cells: string[]; reject: Reject }[] = []
  #isPastHeader: boolean
  #lastLine = 0
  #hadValue = false

  constructor(binding: Binding, transformation: Transformation) {
    this.reader = new RowReader(binding, transformation)
    this.#transformation = transformation
    this.#isPastHeader = binding.header.line === 0
  }

  read(row: Row): void {
    this.#hadValue = false
    if (!this.#isPastHeader) {
      this.#isPastHeader = row.line >= this.reader.binding.header.line
      return
    }
    try {
      if (this.#prose.length > 0 && this.#hasTime(row.texts())) this.#resume()
      this.#hadValue = this.reader.read(row)
      this.#lastLine = row.line
    } catch (error) {
      if (!(error instanceof BadCell)) throw error
      this.#setAside(row, error)
    }
  }

  readOn(row: Row, next: number, limit: number): number {
    if (!this.#hadValue || this.#prose.length > 0) return next
    const position = this.reader.readOn(row, next, limit)
    this.#lastLine = row.line
    return position
  }

  finish(): void {
    const {
      job: { findings },
      header,
    } = this.reader.binding
    const { values } = this.reader
    for (const { cells, reject } of this.#prose) {
      if (titleOf(cells) === titleOf(header.headings)) continue
      // Right under the data, words may be a row gone wrong, unless they are plainly a label or a sentence.
      const text = titleOf(cells)
      const isApart = (this.#prose[0]?.reject.line ?? 0) > this.#lastLine + 1
      const isSentence =
        /\s/.test(cells.find(Boolean) ?? '') && values.every(({ index }) => !cells[index] || index === 0)
      const isPlain = header.headings.includes('datasource')
      if (this.#transformation.sections || isApart || /^[#*`]|^[^:]+: /.test(text) || (isSentence && !isPlain))
        findings.assume(`Line ${reject.line} is a footer, and was not read: ${quote(text)}.`)
      else findings.badRow(reject)
    }
  }

  #hasTime(cells: string[]): boolean {
    return this.reader.values.some(({ times }) =>
      times.columns.some((column) => isTime(cells[column] ?? '') || isNumber(cells[column] ?? '')),
    )
  }

  #setAside(row: Row, { message, column }: BadCell): void {
    if (isBlankRow(row) || /^[\W_]*[-=_]{3}[\W_]*$/.test(row.source().slice(0, 200))) return
    const { values, binding } = this.reader
    const { job, header, sheet } = binding
    const cells = row.texts()
    const { label } = sheet.part
    const reject = {
      line: row.line,
      ...(column && { column }),
      ...(label && { file: label }),
      message,
      text: row.source(),
    }
    if (titleOf(cells) === titleOf(header.headings)) {
      this.#prose.push({ cells, reject })
      return
    }
    const timeCells = values.flatMap(({ times }) => times.columns.map((index) => cells[index] ?? ''))
    const isTotal = (cell: string): boolean => cell.length < 60 && TOTAL_WORDS.test(wordsOf(cell))
    const isUndated = timeCells.every((cell) => !/\d/.test(cell))
    if (values.length > 0 && (timeCells.some(isTotal) || (isUndated && isTotal(cells.find(Boolean) ?? '')))) {
      job.findings.assume(`Rows such as ${quote(cells.find(isTotal) ?? '')} sum up others, and were not read.`)
      return
    }
    const hasValue = values.some(({ index }) => isNumber(cells[index] ?? ''))
    const isLabel =
      /:$/.test(cells[0] ?? '') || (this.#transformation.sections && isUndated && /\p{L}/u.test(cells[0] ?? ''))
    const isWords =
      values.length > 0 && (!hasValue || isLabel) && !timeCells.some((cell) => /^\d/.test(cell) || isTime(cell))
    if ((isWords || cells[0]?.startsWith('#')) && this.#prose.length < MAX_PROSE_ROWS)
      this.#prose.push({ cells, reject })
    else job.findings.badRow(reject)
  }

  #resume(): void {
    const prose = this.#prose
    const { binding, values } = this.reader
    this.#prose = []
    const isRepeat = titleOf(prose.at(-1)?.cells ?? []) === titleOf(binding.header.headings)
    if (isRepeat && (prose.length === 1 || binding.ruled.length > 0)) return
    if (!this.#transformation.sections && !isRepeat) {
      for (const { reject, cells } of prose) if (!cells[0]?.startsWith('#')) binding.job.findings.badRow(reject)
      return
    }
    const last = prose.at(-1)?.cells ?? []
    const isHeader = widthOf(last) > 1 && values.every(({ index }) => last[index] && !isNumber(last[index]))
    const titles = [...prose.map(({ cells }) => titleOf(cells)), ...binding.header.titles].slice(0, MAX_PROSE_ROWS)
    const header = { ...binding.header, titles, headings: isHeader ? last : binding.header.headings }
    this.reader = new RowReader({ ...binding, header, ruled: [] }, this.#transformation)
  }
}

async function runUserRules(
  { binding, filter }: RowReader,
  replay: (onRow: (row: Row) => void) => void,
): Promise<void> {
  const batches = binding.ruled.map((field) => ({ field, cells: new Set<string>() }))
  replay((row) => {
    if (
      row.line < binding.header.line ||
      (row.line === binding.header.line && binding.sheet.ownColumns === undefined) ||
      filter?.get(row) === false
    )
      return
    for (const { field, cells } of batches) cells.add(field.written(row))
  })
  for (const { field, cells } of batches) await field.rules.prepare(cells)
}

/** Reads a whole table by `transformation`, and gives the conventions that it found on the way. */
export async function applyTransformation(
  job: Job,
  sheet: Sheet,
  transformation: Transformation,
): Promise<Conventions> {
  const header = findHeader(sheet, transformation)
  const conventions: Conventions = { decimals: new Map(), dateOrders: new Map() }
  const binding: Binding = { job, sheet, header, conventions, ruled: [] }
  await settleConventions(binding, transformation)
  const body = new Body(binding, transformation)
  await scanTable(sheet.table, {
    onRow: (row) => body.read(row),
    readOn: (row, next, limit) => body.readOn(row, next, limit),
    preview: binding.ruled.length > 0 ? (replay) => runUserRules(body.reader, replay) : undefined,
    async afterChunk(position) {
      job.progress(position / sheet.table.size)
      await job.breathe()
      return true
    },
  })
  body.finish()
  return conventions
}
