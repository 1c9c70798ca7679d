import { ESTIMATED, MEASURED } from '../../domain/readings/readings.ts'
import { DAY, MINUTE } from '../../domain/time/zones.ts'
import { quickNumber, readCellNumber } from '../cells/numbers.ts'
import { MISSING } from '../cells/qualities.ts'
import { readStamp } from '../cells/stamps.ts'
import { BadCell, quote } from '../findings.ts'
import type { Job, Part } from '../job.ts'
import type { Target } from '../series/collector.ts'
import { SPANS, STARTS } from '../series/records.ts'
import type { Row } from '../table/row.ts'
import { scanTable } from '../table/scan.ts'
import { isBlankRow, type Sheet } from '../table/sheet.ts'
import { asRow } from './rows.ts'

const MARKET_TIME = '+10:00'
const POINT = 46
const QUALITIES = new Map(Object.entries({ A: MEASURED, E: ESTIMATED, F: ESTIMATED, S: ESTIMATED, N: MISSING }))
/** A day whose 400 records give the quality of each interval. */
const VARIABLE = -1

/** Which of AEMO's meter data file formats a table is, if any. Some utilities leave out the 100 record. */
export function nemFormatOf({ head }: Sheet): 'nem12' | 'nem13' | undefined {
  const rows = head.slice(0, 10).map(({ cells }) => cells)
  const stated = rows.find(([record, version = '']) => record === '100' && /^NEM1[23]$/i.test(version))?.[1]
  if (stated) return stated.endsWith('2') ? 'nem12' : 'nem13'
  const isDay = ([record, date = '']: string[] = []): boolean => record === '300' && /^\d{8}$/.test(date)
  if (rows.some(([record], index) => record === '200' && isDay(rows[index + 1]))) return 'nem12'
  return rows[0]?.[0] === '250' && /^[EI]$/.test(rows[0][7] ?? '') ? 'nem13' : undefined
}

function qualityOf(method: string): number {
  const quality = QUALITIES.get(method.charAt(0).toUpperCase())
  if (quality === undefined) throw new BadCell(`${quote(method)} is not a quality flag (A, E, F, N, S or V)`)
  return quality
}

interface Day {
  target: Target
  start: number
  length: number
  line: number
  values: Float64Array
  qualities: Int8Array
}

class NemReader {
  isClosed = true
  readonly #job: Job
  readonly #part: Part
  readonly #timezone: string
  readonly #offset: number
  #stream: { target: Target; length: number } | undefined
  #day: Day | undefined
  #isDayBad = false

  constructor(job: Job, part: Part) {
    const given = job.options.timezone ?? ''
    this.#job = job
    this.#part = part
    this.#timezone = /^[+-]|Perth$/.test(given) ? given : MARKET_TIME
    this.#offset = job.zoneOf(this.#timezone).offsetAt(Date.UTC(2020, 6))
    job.findings.assume(
      `Times are market time, ${this.#timezone} all year; --timezone with a fixed offset sets another.`,
    )
  }

  read(row: Row): void {
    const record = row.text(0)
    if (record !== '400' && !isBlankRow(row)) this.closeDay()
    if (record === '100' || record === '900') this.isClosed = record === '900'
    else if (record === '200') this.#openStream(row)
    else if (record === '300') this.#openDay(row)
    else if (record === '400') this.#qualify(row)
    else if (record === '250') this.#readRegister(row)
    else if (record !== '500' && record !== '550' && !isBlankRow(row))
      throw new BadCell(`${quote(record)} is not a NEM12 or NEM13 record`)
  }

  closeDay(): void {
    const day = this.#day
    this.#day = undefined
    if (!day) return
    asRow(this.#job, this.#part, day.line, () => {
      const open = day.qualities.indexOf(VARIABLE)
      if (open >= 0) throw new BadCell(`the quality is V, but no 400 record covers interval ${open + 1}`)
      const time = { at: day.start, other: day.length, flags: STARTS }
      for (let index = 0; index < day.values.length; index++, time.at += day.length) {
        this.#job.collector.add(day.target, time, day.values[index] ?? 0, day.line, day.qualities[index] ?? 0)
      }
    })
  }

  #target(row: Row, unit: string, kind: 'interval' | 'register'): Target {
    const channel = kind === 'register' ? `${row.text(4)} register` : row.text(4)
    return this.#job.collector.target({
      datasource: row.text(1),
      channel,
      unit,
      likelyKind: kind,
      timezone: this.#timezone,
      file: this.#part.label,
    })
  }

  #instant(text: string): number {
    const { day, clock = 0 } = readStamp(text, 'ymd') ?? {}
    if (day !== undefined) return day + clock - this.#offset
    throw new BadCell(
      `${quote(text)} is not a date such as 20240131${/E\+/i.test(text) ? '; a spreadsheet has rounded it' : ''}`,
    )
  }

  #number(row: Row, column: number): number {
    const quick = column < row.count ? quickNumber(row, column, POINT) : Number.NaN
    if (!Number.isNaN(quick)) return quick
    // The format has no thousands separator, so a comma can only be a spreadsheet's decimal mark.
    return readCellNumber(row.raw(column), row.raw(column).includes(',') ? 'comma' : 'point')
  }

  #openStream(row: Row): void {
    this.#stream = undefined
    const length = Number(row.text(8)) * MINUTE
    if (!(length >= MINUTE) || DAY % length !== 0)
      throw new BadCell(`the interval length ${quote(row.text(8))} does not divide a day`)
    this.#stream = { target: this.#target(row, row.text(7), 'interval'), length }
  }

  #openDay(row: Row): void {
    this.#isDayBad = true
    if (!this.#stream) throw new BadCell('the 300 record follows no readable 200 record')
    const { target, length } = this.#stream
    const expected = DAY / length
    const isFlag = (column: number): boolean => /^[AEFNSV](?:\d\d)?$/i.test(row.text(column))
    let flag = isFlag(expected + 2) ? expected + 2 : 2
    while (flag < row.count && !isFlag(flag)) flag++
    if (flag === row.count) {
      const counts = `${expected} values were expected and the record has ${row.count - 2} cells`
      throw new BadCell(`the 300 record has no quality flag after its values; ${counts}`)
    }
    if (flag - 2 !== expected) {
      throw new BadCell(
        `${expected} values were expected for intervals of ${length / MINUTE} minutes, and ${flag - 2} were found`,
      )
    }
    const values = new Float64Array(expected)
    for (let index = 0; index < expected; index++) values[index] = this.#number(row, index + 2)
    const qualities = new Int8Array(expected).fill(/^v/i.test(row.text(flag)) ? VARIABLE : qualityOf(row.text(flag)))
    this.#day = { target, start: this.#instant(row.text(1)), length, line: row.line, values, qualities }
    this.#isDayBad = false
  }

  #qualify(row: Row): void {
    if (this.#isDayBad) return
    if (!this.#day) throw new BadCell('the 400 record follows no 300 record')
    const [first, last] = [Number(row.text(1)), Number(row.text(2))]
    const { qualities } = this.#day
    if (!(first >= 1 && first <= last && last <= qualities.length)) {
      throw new BadCell(`intervals ${row.text(1)} to ${row.text(2)} are not within the day's ${qualities.length}`)
    }
    qualities.fill(qualityOf(row.text(3)), first - 1, last)
  }

  #readRegister(row: Row): void {
    const { collector, findings } = this.#job
    const [previous, current] = [8, 13].map((column) => ({
      value: this.#number(row, column),
      at: this.#instant(row.text(column + 1)),
      quality: qualityOf(row.text(column + 2)),
    }))
    if (!previous || !current) return
    const [quantity, unit] = [this.#number(row, 18), row.text(19)]
    const span = { at: previous.at, other: current.at, flags: SPANS }
    collector.add(this.#target(row, unit, 'interval'), span, quantity, row.line, current.quality)
    for (const { at, value, quality } of [previous, current]) {
      collector.add(
        this.#target(row, unit, 'register'),
        { at, other: Number.NaN, flags: STARTS },
        value,
        row.line,
        quality,
      )
    }
    const rise = Number((current.value - previous.value).toPrecision(12))
    if (Math.abs(Math.abs(quantity) - Math.abs(rise)) > 1e-6 * Math.abs(rise)) {
      findings.warn({
        line: row.line,
        message: `the register rose by ${rise} but the quantity is ${quantity}; both were kept as written`,
      })
    }
  }
}

/** Reads NEM12 (intervals) and NEM13 (register reads). */
export async function readNem(job: Job, { table, part, head }: Sheet): Promise<void> {
  const reader = new NemReader(job, part)
  const firstLine = head.find(({ cells }) => /^(?:100|200|250)$/.test(cells[0] ?? ''))?.line ?? 1
  await scanTable(table, {
    onRow(row): void {
      if (row.line >= firstLine)
        asRow(
          job,
          part,
          row.line,
          () => reader.read(row),
          () => row.source(),
        )
    },
    async afterChunk(position): Promise<boolean> {
      job.progress(position / table.size)
      await job.breathe()
      return true
    },
  })
  reader.closeDay()
  if (!reader.isClosed) job.findings.warn({ message: 'the closing 900 record is missing; the file may be cut short' })
}
