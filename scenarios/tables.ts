import type { DataTable } from '@cucumber/cucumber'
import { formatTable } from '../cli/table.ts'
import { Refusal } from '../domain/errors.ts'

export type Row = Record<string, string>

const NUMBER = /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/i
const ROWS_SHOWN = 40

/** The rows of a table. A column that is misspelt would check nothing, so it is refused. */
export function rowsOf(table: DataTable, required: string[], optional: string[] | 'any' = []): Row[] {
  const [header = []] = table.raw()
  const lacking = required.find((name) => !header.includes(name))
  const unknown = optional !== 'any' && header.find((name) => ![...required, ...optional].includes(name))
  const repeated = header.find((name, index) => header.indexOf(name) !== index)
  if (lacking) throw new Refusal(`The table needs the column "${lacking}"; it has: ${header.join(', ')}`)
  if (unknown) throw new Refusal(`"${unknown}" is not a column, as are: ${[...required, ...optional].join(', ')}`)
  if (repeated) throw new Refusal(`The table has the column "${repeated}" twice`)
  return table.hashes()
}

/** The rows of a table of which each must be found. Without any, the step could not fail. */
export function atLeastOne(rows: Row[]): Row[] {
  if (rows.length === 0) throw new Refusal('The table has no rows')
  return rows
}

export function parseNumber(text: string): number {
  if (!NUMBER.test(text)) throw new Refusal(`"${text}" is not a number; write it as 1234.5`)
  return Number(text)
}

/** A cell as a tag holds it. Digits that a number would change, as in 01234, stay text, and so does "12" in quotes. */
export function parseScalar(text: string): string | number | boolean {
  if (text === 'true' || text === 'false') return text === 'true'
  return /^-?(?:0|[1-9]\d{0,14})(?:\.\d+)?$/.test(text) ? Number(text) : text.replace(/^"(.*)"$/, '$1')
}

/**
 * A test of a number: equal but for the noise of floating point, or with `~1.33`, equal once rounded to those decimals.
 */
export function numberMatcher(text: string): (value: unknown) => boolean {
  const expected = parseNumber(text.replace(/^~\s*/, ''))
  const decimals = /\.(\d+)$/.exec(text)?.[1]?.length ?? 0
  const tolerance = (text.startsWith('~') ? 0.5 / 10 ** decimals : 0) + 1e-12 * Math.max(Math.abs(expected), 1e-3)
  return (value) => typeof value === 'number' && Math.abs(value - expected) <= tolerance
}

export interface Comparison {
  key: string
  expected: string
  seen: string
  agrees: boolean
}

/** Fails unless all agree, with what was expected beside what was seen. */
export function assertAgreement(subject: string, keyName: string, comparisons: Comparison[]): void {
  const wrong = comparisons.filter(({ agrees }) => !agrees)
  if (wrong.length === 0) return
  const shown = comparisons.length > ROWS_SHOWN ? wrong.slice(0, ROWS_SHOWN) : comparisons
  const rows = shown.map(({ key, expected, seen, agrees }) => [agrees ? ' ' : '✗', key, expected, seen])
  const count = `${wrong.length} of ${comparisons.length} ${wrong.length === 1 ? 'differs' : 'differ'}`
  throw new Refusal(`${subject}: ${count}\n${formatTable(['', keyName, 'expected', 'last seen'], rows)}`)
}
