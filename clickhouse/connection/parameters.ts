import type { Parameter } from './transport.ts'

/** A value as ClickHouse reads a query parameter: tab-separated escapes at the top, literals inside an array. */
export function parameterText(value: Parameter, nested = false): string {
  if (typeof value === 'object') return `[${value.map((item) => parameterText(item, true)).join(',')}]`
  if (typeof value !== 'string') return String(value)
  const escaped = value
    .replace(/[\\']/g, '\\$&')
    .replaceAll('\t', '\\t')
    .replaceAll('\n', '\\n')
    .replaceAll('\r', '\\r')
  return nested ? `'${escaped}'` : escaped
}
