import type { Readings } from '../readings/readings.ts'
import type { DataType, Schema } from './series.ts'
import type { Literal } from './statements.ts'

/** A bigint is an INT64 that a number cannot hold. */
export type Value = number | bigint | string | boolean

const INTEGER = /^[-+]?0*\d{1,19}$/
const BITS = { INT32: 32, INT64: 64 }
const LARGEST_INFERRED_FLOAT = 2 ** 25
const DEFAULT_DECIMALS = 2
const MAX_DECIMALS = 22

function integerOf(text: string, bits: number): number | bigint | undefined {
  if (!INTEGER.test(text)) return undefined
  const exact = BigInt(text)
  if (BigInt.asIntN(bits, exact) !== exact) return undefined
  return Number.isSafeInteger(Number(exact)) ? Number(exact) : exact
}

/** The shortest decimal that stands for the same 32-bit float, so that 0.1 is stored as 0.1. */
export function asFloat(value: number): number {
  const float = Math.fround(value)
  for (let digits = 1; digits <= 9 && Number.isFinite(float); digits++) {
    const decimal = Number(float.toPrecision(digits))
    if (Math.fround(decimal) === float) return decimal
  }
  return float
}

/** IoTDB's RLE and TS_2DIFF keep a fixed number of decimals, so a query sees no more of a series that has them. */
function rounded(value: number, { type, encoding, properties }: Schema): number {
  if ((type !== 'FLOAT' && type !== 'DOUBLE') || (encoding !== 'RLE' && encoding !== 'TS_2DIFF')) return value
  const given = properties.find(([key]) => key.toLowerCase() === 'max_point_number')?.[1] ?? ''
  const scale = 10 ** Math.min(/^\d+$/.test(given) ? Number(given) : DEFAULT_DECIMALS, MAX_DECIMALS)
  const decimal = Math.abs(value * scale) < 2 ** 52 ? Math.round(value * scale) / scale + 0 : value
  return type === 'FLOAT' && decimal !== value ? asFloat(decimal) : decimal
}

/** The value that a series stores for a literal; undefined if its type cannot hold it. */
export function valueFor({ kind, text }: Literal, type: DataType): Value | undefined {
  if (type === 'TEXT') return text
  if (kind === 'text') return undefined
  if (type === 'BOOLEAN') return /^(?:true|false|0|1)$/.test(text) ? text === 'true' || text === '1' : undefined
  if (kind !== 'number') return undefined
  if (type === 'INT32' || type === 'INT64') return integerOf(text, BITS[type])
  const value = type === 'FLOAT' ? asFloat(Number(text)) : Number(text)
  return Math.abs(value) === Infinity ? undefined : value
}

/** What to compare the values of a series with. Unlike a stored value, it need not fit the type's range. */
export function operandFor({ kind, text }: Literal, type: DataType): Value | undefined {
  if (kind === 'null') return undefined
  if (type === 'TEXT') return text
  if (type === 'BOOLEAN') return /^(?:true|false|0|1)$/i.test(text) ? /^(?:true|1)$/i.test(text) : undefined
  if (kind !== 'number') return undefined
  if (type === 'FLOAT') return asFloat(Number(text))
  return (type === 'DOUBLE' ? undefined : integerOf(text, BITS.INT64)) ?? Number(text)
}

function typeOf({ kind, text }: Literal): DataType {
  if (kind !== 'number') return kind === 'boolean' ? 'BOOLEAN' : 'TEXT'
  const value = Number(text)
  if (!/^[-+]?\d+$/.test(text)) return Number.isFinite(Math.fround(value)) ? 'FLOAT' : 'DOUBLE'
  if (typeof integerOf(text, BITS.INT64) === 'bigint') return 'INT64'
  return Math.abs(value) <= LARGEST_INFERRED_FLOAT && Math.fround(value) === value ? 'FLOAT' : 'DOUBLE'
}

/** The type of a series that an INSERT creates: that of its first value, widened if a later number needs it. */
export function inferType(literals: readonly Literal[]): DataType {
  const types = literals.filter(({ kind }) => kind !== 'null').map(typeOf)
  const [first = 'FLOAT'] = types
  if (first === 'TEXT' || first === 'BOOLEAN') return first
  return (['INT64', 'DOUBLE'] as const).find((type) => types.includes(type)) ?? 'FLOAT'
}

/** A reading in a query. A number that its series' type cannot hold, as a flow may write, is given as it is. */
export function valueAt({ values, texts }: Readings, index: number, schema: Schema): Value {
  const { type } = schema
  const value = values[index] ?? 0
  const text = texts?.[index] ?? ''
  if (Number.isNaN(value)) return type === 'TEXT' || (text && text !== 'NaN') ? text : value
  if (type === 'TEXT') return String(value)
  if (type === 'BOOLEAN' && (value === 0 || value === 1)) return value === 1
  return text && Number(text) === value ? (integerOf(text, BITS.INT64) ?? value) : rounded(value, schema)
}

/** A value as IoTDB prints it: a whole float ends in `.0`, and a very large or small one has an exponent. */
export function formatValue(value: Value, type: DataType): string {
  if (typeof value !== 'number' || (type !== 'FLOAT' && type !== 'DOUBLE') || !Number.isFinite(value)) {
    return String(value)
  }
  const size = Math.abs(value)
  const text = size === 0 || (size >= 1e-3 && size < 1e7) ? String(value) : value.toExponential()
  const [digits = '', exponent] = text.split('e')
  return `${digits}${digits.includes('.') ? '' : '.0'}${exponent ? `E${Number(exponent)}` : ''}`
}
