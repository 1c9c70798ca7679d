import { messageOf } from '../errors.ts'
import { idSchema } from '../ids.ts'
import { parseInstant } from '../time/instants.ts'
import { DAY, HOUR, MINUTE, SECOND, Zone } from '../time/zones.ts'
import { BARE_CHARACTERS, isWildcard, type Path, spell } from './paths.ts'
import type { Scanner } from './scanner.ts'
import type { Duration, Literal, Page } from './statements.ts'
import { shift } from './windows.ts'

const MAX_LEVELS = 64

const END = `(?![${BARE_CHARACTERS}.])`
const BARE_NODE = new RegExp(`[${BARE_CHARACTERS}]+\\*?|\\*`, 'y')
const ROOT = new RegExp(`root(?![${BARE_CHARACTERS}])`, 'iy')
const INTEGER = new RegExp(`\\d+${END}`, 'y')
const SIGNED_INTEGER = /-?\d+(?![\w.])/y
const NUMBER = new RegExp(`[-+]?(?:\\d+(?:\\.\\d*)?|\\.\\d+)(?:e[-+]?\\d+)?${END}`, 'iy')
const DATE_TIME = /\d{4}[-/.]\d\d[-/.]\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?/iy
const NOW = /now\s*\(\s*\)/iy
const DURATION_PART = /\d+(?:y|mo|w|d|h|ms|m|s|us|ns)(?![a-z_])/iy

const UNIT_MONTHS: Record<string, number> = { y: 12, mo: 1 }
const UNIT_LENGTHS: Record<string, number> = { w: 7 * DAY, d: DAY, h: HOUR, m: MINUTE, s: SECOND, ms: 1 }
const UNITS_PER_MILLISECOND: Record<string, number> = { us: 1e3, ns: 1e6 }
const LONGEST_DURATION = { months: 12_000, milliseconds: 365_000 * DAY }

function readAdjacentNode(scanner: Scanner, wildcards: boolean): string {
  const start = scanner.position
  const name = scanner.quoted('"`')
  const node = name === undefined ? scanner.adjacent(BARE_NODE) : spell(name)
  if (node === undefined) {
    return scanner.skipSpace() > start
      ? scanner.fail('expected a name right here', start)
      : scanner.unexpected('a name')
  }
  const problem = idSchema.safeParse(name ?? node).error?.issues[0]
  if (problem) scanner.fail(`a name ${problem.message}`, start)
  if (!wildcards && isWildcard(node)) scanner.fail('a wildcard is not allowed here', start)
  return node
}

export function readNode(scanner: Scanner): string {
  scanner.skipSpace()
  return readAdjacentNode(scanner, false)
}

function readMoreNodes(scanner: Scanner, first: string, wildcards: boolean): Path {
  const nodes = [first]
  while (scanner.adjacent(/\./y)) {
    if (nodes.length >= MAX_LEVELS) scanner.fail(`a path may have at most ${MAX_LEVELS} nodes`, scanner.position)
    nodes.push(readAdjacentNode(scanner, wildcards))
  }
  return nodes
}

export function readPath(scanner: Scanner, wildcards = false): Path {
  if (!scanner.match(ROOT)) scanner.unexpected('a path that starts with root')
  return readMoreNodes(scanner, 'root', wildcards)
}

export function readPatterns(scanner: Scanner): Path[] {
  return scanner.list(() => readPath(scanner, true))
}

export function readOptionalPattern(scanner: Scanner): Path {
  return scanner.sees('ROOT') ? readPath(scanner, true) : ['root']
}

/** The end of a path, as SELECT and WHERE name series. */
export function readSuffix(scanner: Scanner): Path {
  scanner.skipSpace()
  return readMoreNodes(scanner, readAdjacentNode(scanner, true), true)
}

export function readInteger(scanner: Scanner, least = 0, most = Number.MAX_SAFE_INTEGER): number {
  const start = scanner.skipSpace()
  const value = Number(scanner.adjacent(INTEGER) ?? scanner.unexpected('a whole number'))
  if (value < least || value > most) scanner.fail(`this number must be from ${least} to ${most}`, start)
  return value
}

const MAX_INT32 = 2 ** 31 - 1

/** LIMIT and OFFSET, or their twins for columns, in either order. */
export function readPage(scanner: Scanner, prefix = ''): Page | undefined {
  const read = (keyword: string, least: number): number | undefined =>
    scanner.accept(prefix + keyword) ? readInteger(scanner, least, MAX_INT32) : undefined
  const early = read('OFFSET', 0)
  const limit = read('LIMIT', 1)
  const offset = early ?? read('OFFSET', 0)
  return limit === undefined && offset === undefined ? undefined : { limit, offset: offset ?? 0 }
}

export function readLevel(scanner: Scanner): number {
  scanner.expect('LEVEL')
  scanner.expect('=')
  return readInteger(scanner, 0, MAX_LEVELS)
}

export function readDuration(scanner: Scanner): Duration {
  const start = scanner.skipSpace()
  const duration = { months: 0, milliseconds: 0 }
  for (let part = scanner.adjacent(DURATION_PART); part; part = scanner.adjacent(DURATION_PART)) {
    const count = Number.parseInt(part, 10)
    const unit = part.replace(/^\d+/, '').toLowerCase()
    duration.months += count * (UNIT_MONTHS[unit] ?? 0)
    duration.milliseconds += count * (UNIT_LENGTHS[unit] ?? 0) + count / (UNITS_PER_MILLISECOND[unit] ?? Infinity)
  }
  if (scanner.position === start) scanner.unexpected('a duration such as 15m')
  if (!(duration.months <= LONGEST_DURATION.months && duration.milliseconds <= LONGEST_DURATION.milliseconds)) {
    scanner.fail('a duration may be at most 1,000 years', start)
  }
  if (!Number.isInteger(duration.milliseconds)) scanner.fail('a duration must be whole milliseconds', start)
  return duration
}

function readInstant(scanner: Scanner, now: number): number {
  const start = scanner.skipSpace()
  if (scanner.adjacent(NOW)) return now
  const written = scanner.adjacent(DATE_TIME) ?? scanner.quoted()
  if (written === undefined) return Number(scanner.adjacent(SIGNED_INTEGER) ?? scanner.unexpected('a time'))
  try {
    return parseInstant(written.replace(/^(\d{4})[/.](\d\d)[/.]/, '$1-$2-'), new Zone('UTC'))
  } catch (error) {
    return scanner.fail(messageOf(error).replace(/^time: /, ''), start)
  }
}

/** Epoch milliseconds, a date-time or `now()`, plus or minus any durations. */
export function readTime(scanner: Scanner, now: number): number {
  const start = scanner.skipSpace()
  let time = readInstant(scanner, now)
  for (let sign = scanner.match(/[-+]/y); sign; sign = scanner.match(/[-+]/y)) {
    time = shift(time, readDuration(scanner), sign === '-' ? -1 : 1)
  }
  if (!(Math.abs(time) <= 2 ** 63)) scanner.fail('this time is out of range', start)
  return time
}

export function readLiteral(scanner: Scanner): Literal {
  const number = scanner.match(NUMBER) ?? scanner.match(/NaN\b/y)
  if (number !== undefined) return { kind: 'number', text: number }
  const text = scanner.quoted()
  if (text !== undefined) return { kind: 'text', text }
  const keyword = ['TRUE', 'FALSE', 'NULL'].find((each) => scanner.accept(each))
  if (!keyword) return scanner.unexpected('a number or quoted text')
  return { kind: keyword === 'NULL' ? 'null' : 'boolean', text: keyword.toLowerCase() }
}
