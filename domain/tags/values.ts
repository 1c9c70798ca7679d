import type { Scalar } from '../readings/readings.ts'

// A leading zero or an exponent marks an id, not a number: 007 and 1e3 stay text.
const DECIMAL = /^(-?)(0|[1-9]\d*)(?:\.(\d+))?$/

function textOf(value: Scalar): string {
  if (typeof value !== 'number') return String(value)
  const [, sign, digit, rest = '', exponent] = /^(-?)(\d)(?:\.(\d+))?e-(\d+)$/.exec(String(value)) ?? []
  return exponent ? `${sign}0.${'0'.repeat(Number(exponent) - 1)}${digit}${rest}` : String(value)
}

/** The one spelling of all values that match each other: `20.0` is `20` and `True` is `true`. Never rounds. */
export function canonicalValue(value: Scalar): string {
  const text = textOf(value)
  const decimal = DECIMAL.exec(text)
  if (!decimal) return /^(?:true|false)$/i.test(text) ? text.toLowerCase() : text
  const [, sign, whole, fraction = ''] = decimal
  let digits = fraction.length
  while (fraction[digits - 1] === '0') digits--
  const magnitude = digits > 0 ? `${whole}.${fraction.slice(0, digits)}` : `${whole}`
  return magnitude === '0' ? magnitude : `${sign}${magnitude}`
}

export function isDecimal(text: string): boolean {
  return DECIMAL.test(text)
}

/** Orders two decimals exactly, however many digits they have. */
export function compareDecimals(a: string, b: string): number {
  const [wholeA = '', fractionA = ''] = a.split('.')
  const [wholeB = '', fractionB = ''] = b.split('.')
  const places = Math.max(fractionA.length, fractionB.length)
  const difference = BigInt(wholeA + fractionA.padEnd(places, '0')) - BigInt(wholeB + fractionB.padEnd(places, '0'))
  return Math.sign(Number(difference))
}

/** A property's value as one searchable term. The store indexes these to narrow a filter down to candidates. */
export function termOf(tag: string, property: string, value: Scalar): string {
  return `${tag}\u001f${property}\u001f${canonicalValue(value)}`
}
