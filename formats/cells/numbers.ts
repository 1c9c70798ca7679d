import type { Decimal } from '../../domain/ingestion/options.ts'
import { BadCell, quote } from '../findings.ts'
import { cleanCell, type Row, TYPED_NUMBER } from '../table/row.ts'

const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, power) => Number(`1e${power}`))
const EXACT_DIGITS = 15
const MINUS = 45
const POINT = 46

const BLANK =
  /^(?:|null|nil|none|nan|n\/?a|n\.\s?[av]\.?|#n\/[ad]|#nv|k\.\s?a\.?|\\n|[-–—?]+|undefined|unavailable|unknown|missing|no data)$/i

/** Whether a cell says that there is no value. */
export function isBlank(text: string): boolean {
  return BLANK.test(text)
}

/** Reads a bare decimal straight from the bytes, rounding as Number does. Gives NaN for any other spelling. */
export function quickNumber({ bytes, starts, ends }: Row, column: number, decimalByte: number): number {
  return quickNumberAt(bytes, starts[column] ?? 0, ends[column] ?? 0, decimalByte)
}

export function quickNumberAt(bytes: Buffer, start: number, end: number, decimalByte: number): number {
  let position = start
  let mark = decimalByte
  if (bytes[position] === TYPED_NUMBER) {
    mark = POINT
    position++
  }
  const isNegative = bytes[position] === MINUS
  if (isNegative) position++
  let mantissa = 0
  let digits = 0
  let whole = -1
  for (; position < end; position++) {
    const byte = bytes[position] ?? 0
    if (byte >= 48 && byte <= 57) {
      mantissa = mantissa * 10 + (byte - 48)
      digits++
    } else if (byte === mark && whole < 0) whole = digits
    else return Number.NaN
  }
  if (digits === 0 || digits > EXACT_DIGITS) return Number.NaN
  const value = whole < 0 ? mantissa : mantissa / (POWERS_OF_TEN[digits - whole] ?? 1)
  return isNegative ? 0 - value : value
}

const SPELLINGS = {
  point: /^(\d*|[1-9]\d{0,2}(?:[,'’\s]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?(e[+-]?\d{1,3})?$/i,
  comma: /^(\d*|[1-9]\d{0,2}(?:[.'’\s]\d{3})+)(?:,(\d*))?(e[+-]?\d{1,3})?$/i,
}

/** Reads a number with the given decimal mark. Thousands must be grouped in threes, so the other mark is never lost. */
export function readNumber(text: string, decimal: Decimal): number | undefined {
  if (text.length > 400) return undefined
  const negative = /^[-−–]\s?(.+)$|^(.+)-$|^\((.+)\)$/.exec(text)
  const unsigned = negative ? (negative[1] ?? negative[2] ?? negative[3] ?? '') : text.replace(/^\+/, '')
  const [, whole = '', fraction = '', exponent = ''] = SPELLINGS[decimal].exec(unsigned) ?? []
  if (whole === '' && fraction === '') return undefined
  const value = Number(`${whole.replace(/\D/g, '')}.${fraction}${exponent}`)
  if (!Number.isFinite(value)) return undefined
  return negative ? 0 - value : value
}

/** Multiplies without the noise of binary fractions: 1.1 × 3 is 3.3. */
export function scaleNumber(value: number, factor: number): number {
  if (factor === 1) return value
  const divisor = 1 / factor
  if (Number.isInteger(value) && Number.isInteger(divisor)) return value / divisor
  return Number((value * factor).toPrecision(EXACT_DIGITS))
}

export function readBoolean(text: string): boolean | undefined {
  if (/^(?:true|yes|y|on|1|x|ja|oui|s[ií]|sim|tak|wahr)$/i.test(text)) return true
  return /^(?:false|no|n|off|0|nein|nee|nej|nei|non|não|nie|falsch)$/i.test(text) ? false : undefined
}

/** The decimal mark that a number shows: `either` for 1,234 and 1.234, undefined where it has none. */
export function markOf(text: string): Decimal | 'either' | undefined {
  if (!/[.,]/.test(text)) return undefined
  const [point, comma] = [readNumber(text, 'point') !== undefined, readNumber(text, 'comma') !== undefined]
  if (point && comma) return 'either'
  if (point) return 'point'
  return comma ? 'comma' : undefined
}

export function describeAmbiguity(text: string): string {
  const readings = `${readNumber(text, 'point')} or ${readNumber(text, 'comma')}`
  return `${quote(text)} may be ${readings}; give --decimal point or --decimal comma`
}

/** Reads a cell as a number, NaN for a blank. With no mark settled, a point is one and a comma must speak for itself. */
export function readCellNumber(cell: string, decimal: Decimal | undefined): number {
  const text = cleanCell(cell)
  if (isBlank(text)) return Number.NaN
  const mark = cell.charCodeAt(0) === TYPED_NUMBER ? 'point' : decimal
  const shown = mark === undefined && text.includes(',') ? markOf(text) : undefined
  if (shown === 'either') throw new BadCell(describeAmbiguity(text))
  const value = readNumber(text, mark ?? shown ?? 'point')
  if (value !== undefined) return value
  const hint = markOf(text) ? ` with a decimal ${mark}, as the rest of the column has; --decimal sets the mark` : ''
  throw new BadCell(`${quote(text)} is not a number${hint}`)
}
