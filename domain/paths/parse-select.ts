import { DAY } from '../time/zones.ts'
import {
  readDuration,
  readLevel,
  readLiteral,
  readNode,
  readPage,
  readPath,
  readPatterns,
  readSuffix,
  readTime,
} from './parse-terms.ts'
import { nameOf } from './paths.ts'
import type { Scanner } from './scanner.ts'
import { DATA_TYPES } from './series.ts'
import {
  AGGREGATES,
  type Condition,
  type Fill,
  type Operator,
  type Select,
  type SelectItem,
  type Windowing,
} from './statements.ts'
import { shift } from './windows.ts'

const MAX_NESTING = 50
const WINDOWED = { start: Date.UTC(1000, 0), end: Date.UTC(10_000, 0) }

const SYMBOLS = ['<=', '>=', '<>', '!=', '==', '=', '<', '>', 'IN', 'NOT IN'] as const
const OPERATORS: Record<(typeof SYMBOLS)[number], [plain: Operator, negated: Operator]> = {
  '<=': ['<=', '>'],
  '>=': ['>=', '<'],
  '<>': ['!=', '='],
  '!=': ['!=', '='],
  '==': ['=', '!='],
  '=': ['=', '!='],
  '<': ['<', '>='],
  '>': ['>', '<='],
  IN: ['in', 'not in'],
  'NOT IN': ['not in', 'in'],
}

interface Nesting {
  now: number
  negated: boolean
  depth: number
}

function readComparison(scanner: Scanner, { now, negated }: Nesting): Condition {
  const isTime = scanner.accept('TIME') || scanner.accept('TIMESTAMP')
  const path = isTime ? [] : scanner.sees('ROOT') ? readPath(scanner, true) : readSuffix(scanner)
  const operator = OPERATORS[scanner.oneOf(SYMBOLS)][negated ? 1 : 0]
  const operands = <Operand>(read: () => Operand): Operand[] =>
    operator.endsWith('in') ? scanner.parenthesized(read) : [read()]
  return isTime
    ? { kind: 'time', operator, times: operands(() => readTime(scanner, now)) }
    : { kind: 'value', operator, path, literals: operands(() => readLiteral(scanner)) }
}

function readFactor(scanner: Scanner, nesting: Nesting): Condition {
  const depth = nesting.depth + 1
  if (nesting.depth > MAX_NESTING) scanner.fail(`conditions may be nested ${MAX_NESTING} deep`, scanner.position)
  if (scanner.accept('NOT') || scanner.match(/!/y)) {
    return readFactor(scanner, { ...nesting, negated: !nesting.negated, depth })
  }
  if (!scanner.accept('(')) return readComparison(scanner, nesting)
  const inner = readJoined(scanner, 'or', { ...nesting, depth })
  scanner.expect(')')
  return inner
}

function readJoined(scanner: Scanner, joint: 'and' | 'or', nesting: Nesting): Condition {
  const readPart = (): Condition =>
    joint === 'or' ? readJoined(scanner, 'and', nesting) : readFactor(scanner, nesting)
  const first = readPart()
  const parts = [first]
  while (scanner.accept(joint.toUpperCase()) || scanner.match(joint === 'or' ? /\|\|?/y : /&&?/y))
    parts.push(readPart())
  const opposite = joint === 'or' ? 'and' : 'or'
  return parts.length === 1 ? first : { kind: nesting.negated ? opposite : joint, parts }
}

export function readCondition(scanner: Scanner, now: number): Condition {
  return readJoined(scanner, 'or', { now, negated: false, depth: 0 })
}

function readItem(scanner: Scanner): SelectItem {
  const start = scanner.skipSpace()
  if (scanner.match(/from\s+root\b/iy)) scanner.fail('expected a series or an aggregate, but found "FROM"', start)
  const call = scanner.match(/\w+\s*\(/y)?.replace(/\W/g, '')
  const aggregate = AGGREGATES.find((name) => name === call?.toLowerCase())
  if (call && !aggregate) scanner.fail(`"${call}" is not one of ${AGGREGATES.join(', ')}`, start, 'unsupported')
  const suffix = readSuffix(scanner)
  if (aggregate) scanner.expect(')')
  return { suffix, aggregate, label: scanner.accept('AS') ? nameOf(readNode(scanner)) : undefined }
}

function readWindowing(scanner: Scanner, now: number): Windowing {
  scanner.expect('(')
  const position = scanner.skipSpace()
  const leftOpen = scanner.oneOf(['[', '(']) === '('
  const start = readTime(scanner, now)
  scanner.expect(',')
  const end = readTime(scanner, now)
  scanner.expect(leftOpen ? ']' : ')')
  if (start < WINDOWED.start || end > WINDOWED.end) scanner.fail('windows must lie in the years 1000 to 9999', position)
  if (start >= end) scanner.fail('the start must be before the end', position)
  scanner.expect(',')
  const intervalPosition = scanner.skipSpace()
  const interval = readDuration(scanner)
  const step = scanner.accept(',') ? readDuration(scanner) : interval
  scanner.expect(')')
  if (!(shift(start, interval, 1) > start)) scanner.fail('the interval must be longer than 0', intervalPosition)
  const gain = step.months - interval.months
  if (gain * (gain > 0 ? 28 : 31) * DAY + step.milliseconds < interval.milliseconds) {
    scanner.fail('the step must not be shorter than the interval', intervalPosition)
  }
  return { start, end, leftOpen, interval, step }
}

function readFill(scanner: Scanner): Fill {
  const start = scanner.skipSpace()
  const type = scanner.oneOf([...DATA_TYPES, 'ALL'])
  scanner.expect('[')
  const method = scanner.oneOf(['PREVIOUS', 'PREVIOUSUNTILLAST', 'LINEAR'])
  const readReach = (): number | undefined => (scanner.accept(',') ? shift(0, readDuration(scanner), 1) : undefined)
  const before = readReach()
  const after = method === 'LINEAR' ? readReach() : undefined
  scanner.expect(']')
  if (method === 'LINEAR' && ['TEXT', 'BOOLEAN', 'ALL'].includes(type)) {
    scanner.fail(`LINEAR cannot fill the type ${type}`, start, 'invalid')
  }
  return { type, method, before, after }
}

function readGrouping(scanner: Scanner, now: number): Pick<Select, 'windowing' | 'level'> {
  if (scanner.sees('GROUP BY DEVICE') || !scanner.accept('GROUP BY')) return {}
  if (scanner.sees('LEVEL')) return { level: readLevel(scanner) }
  return { windowing: readWindowing(scanner, now), level: scanner.accept(',') ? readLevel(scanner) : undefined }
}

/** Why the clauses of a SELECT do not go together, if they do not. */
function conflictIn({ items, last, windowing, level, fills, where, byDevice }: Select): string | undefined {
  const aggregates = items.filter(({ aggregate }) => aggregate).length
  if (aggregates > 0 && aggregates < items.length) return 'aggregates cannot be mixed with plain series'
  if (last && (aggregates > 0 || fills || byDevice))
    return 'LAST goes with neither aggregates, FILL nor ALIGN BY DEVICE'
  if ((windowing || level !== undefined) && aggregates === 0) return 'GROUP BY needs aggregates, such as count(*)'
  if (level !== undefined && (byDevice || fills)) return 'GROUP BY LEVEL goes with neither FILL nor ALIGN BY DEVICE'
  if (!fills) return undefined
  if (aggregates === 0) {
    return where?.kind === 'time' && where.operator === '=' ? undefined : 'FILL needs WHERE time = ... or GROUP BY'
  }
  const fillable = windowing && items.every(({ aggregate }) => aggregate === 'last_value')
  return fillable && fills.every(({ method }) => method !== 'LINEAR')
    ? undefined
    : 'among aggregates, FILL takes only last_value with GROUP BY time, and PREVIOUS or PREVIOUSUNTILLAST'
}

/** What follows SELECT. */
export function readSelect(scanner: Scanner, now: number): Select {
  const start = scanner.skipSpace()
  const last = scanner.match(/last(?=\s*\*|\s+(?!from\s+root\b|as\s)[^\s,])/iy) !== undefined
  const items = scanner.list(() => readItem(scanner))
  scanner.expect('FROM')
  const from = readPatterns(scanner)
  const where = scanner.accept('WHERE') ? readCondition(scanner, now) : undefined
  const grouping = readGrouping(scanner, now)
  const fills = scanner.accept('FILL') ? scanner.parenthesized(() => readFill(scanner)) : undefined
  const descending = scanner.accept('ORDER BY TIME') && !scanner.accept('ASC') && scanner.accept('DESC')
  const earlyColumns = readPage(scanner, 'S')
  const rows = readPage(scanner) ?? { offset: 0 }
  const columns = earlyColumns ?? readPage(scanner, 'S') ?? { offset: 0 }
  const byDevice = scanner.accept('ALIGN BY DEVICE') || scanner.accept('GROUP BY DEVICE')
  const disabling = scanner.skipSpace()
  if (scanner.match(/disable\s+align/iy)) scanner.fail('DISABLE ALIGN is not supported', disabling, 'unsupported')

  const select: Select = {
    kind: 'select',
    last,
    items,
    from,
    where,
    ...grouping,
    fills,
    descending,
    rows,
    columns,
    byDevice,
  }
  const conflict = conflictIn(select)
  if (conflict) scanner.fail(conflict, start, 'invalid')
  return select
}
