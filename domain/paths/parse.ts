import { ALL_TIME } from '../time/instants.ts'
import { rangesOf, valueTestsIn } from './conditions.ts'
import { readAlterSeries, readCreateSeries, readTagTest } from './parse-schema.ts'
import { readCondition, readSelect } from './parse-select.ts'
import {
  readInteger,
  readLevel,
  readLiteral,
  readNode,
  readOptionalPattern,
  readPage,
  readPath,
  readPatterns,
  readTime,
} from './parse-terms.ts'
import { textOf } from './paths.ts'
import { Scanner } from './scanner.ts'
import type { CatalogChange, Deletion, Insert, Show, Statement } from './statements.ts'

const GROUP_PATH = /^root(?:\.[\w\u2e80-\u9fff]+)+$/i

/** Takes STORAGE GROUP, or DATABASE as later versions of IoTDB call it. */
function acceptGroup(scanner: Scanner): boolean {
  return scanner.accept('STORAGE GROUP') || scanner.match(/databases?\b/iy) !== undefined
}

function readCreateGroup(scanner: Scanner): CatalogChange {
  const start = scanner.skipSpace()
  const path = readPath(scanner)
  if (!GROUP_PATH.test(scanner.text.slice(start, scanner.position))) {
    const rule = 'a storage group lies below root, and its names hold only letters, digits and "_"'
    scanner.fail(`${textOf(path)} is not a legal storage group: ${rule}`, start, 'invalid')
  }
  return { kind: 'createGroup', path }
}

function readSet(scanner: Scanner): CatalogChange {
  if (scanner.oneOf(['STORAGE GROUP TO', 'TTL TO']) === 'STORAGE GROUP TO') return readCreateGroup(scanner)
  return { kind: 'setTtl', path: readPath(scanner), ttl: readInteger(scanner, 1) }
}

function readCreate(scanner: Scanner): Statement {
  if (acceptGroup(scanner)) return readCreateGroup(scanner)
  if (scanner.accept('TIMESERIES')) return readCreateSeries(scanner)
  scanner.expect('SNAPSHOT FOR SCHEMA')
  return { kind: 'snapshot' }
}

function readDelete(scanner: Scanner, now: number): Deletion {
  if (acceptGroup(scanner)) return { kind: 'deleteGroups', patterns: readPatterns(scanner) }
  if (scanner.accept('TIMESERIES')) return { kind: 'deleteSeries', patterns: readPatterns(scanner) }
  scanner.expect('FROM')
  const patterns = readPatterns(scanner)
  if (!scanner.accept('WHERE')) return { kind: 'deletePoints', patterns, range: ALL_TIME }
  const start = scanner.skipSpace()
  const where = readCondition(scanner, now)
  const [range = { start: 0, end: 0 }, ...others] = rangesOf(where)
  if (others.length > 0 || valueTestsIn(where).length > 0) {
    scanner.fail('DELETE FROM takes one range of time, such as time > 5 AND time <= 9', start, 'invalid')
  }
  return { kind: 'deletePoints', patterns, range }
}

function readShow(scanner: Scanner): Show {
  if (acceptGroup(scanner)) return { kind: 'showGroups', pattern: readOptionalPattern(scanner) }
  const subject = scanner.oneOf([
    'TIMESERIES',
    'LATEST TIMESERIES',
    'DEVICES',
    'CHILD PATHS',
    'CHILD NODES',
    'ALL TTL',
    'TTL ON',
    'VERSION',
  ])
  if (subject === 'VERSION') return { kind: 'showVersion' }
  if (subject === 'ALL TTL') return { kind: 'showTtl', patterns: [['root']] }
  if (subject === 'TTL ON') return { kind: 'showTtl', patterns: readPatterns(scanner) }
  const pattern = readOptionalPattern(scanner)
  if (subject.startsWith('CHILD')) return { kind: 'showChildren', pattern, asPaths: subject === 'CHILD PATHS' }
  if (subject === 'DEVICES') {
    const withGroup = scanner.accept('WITH') && (acceptGroup(scanner) || scanner.unexpected())
    return { kind: 'showDevices', pattern, withGroup, page: readPage(scanner) ?? { offset: 0 } }
  }
  const where = scanner.accept('WHERE') ? readTagTest(scanner) : undefined
  const latest = subject === 'LATEST TIMESERIES'
  return { kind: 'showSeries', pattern, latest, where, page: readPage(scanner) ?? { offset: 0 } }
}

function readCount(scanner: Scanner): Show {
  if (acceptGroup(scanner)) return { kind: 'countGroups', pattern: readOptionalPattern(scanner) }
  const subject = scanner.oneOf(['TIMESERIES', 'DEVICES', 'NODES'])
  const pattern = readOptionalPattern(scanner)
  if (subject === 'DEVICES') return { kind: 'countDevices', pattern }
  if (subject === 'NODES') return { kind: 'countNodes', pattern, level: readLevel(scanner) }
  return { kind: 'countSeries', pattern, level: scanner.accept('GROUP BY') ? readLevel(scanner) : undefined }
}

function readInsert(scanner: Scanner, now: number): Insert {
  const device = readPath(scanner)
  scanner.expect('(')
  scanner.oneOf(['TIMESTAMP', 'TIME'])
  scanner.expect(',')
  const columns: Insert['columns'] = scanner.list(() => ({ node: readNode(scanner), values: [] }))
  scanner.expect(')')
  scanner.expect('VALUES')
  const times = scanner.list(() => {
    const start = scanner.skipSpace()
    scanner.expect('(')
    const time = readTime(scanner, now)
    const values = scanner.accept(',') ? scanner.list(() => readLiteral(scanner)) : []
    scanner.expect(')')
    if (values.length !== columns.length) {
      scanner.fail(`${columns.length} series are named, but this row has ${values.length} values after its time`, start)
    }
    for (const [index, value] of values.entries()) columns[index]?.values.push(value)
    return time
  })
  return { kind: 'insert', device, columns, times }
}

function readFlush(scanner: Scanner): Statement {
  const patterns = scanner.sees('ROOT') ? readPatterns(scanner) : []
  if (!scanner.accept('TRUE')) scanner.accept('FALSE')
  return { kind: 'flush', patterns }
}

/** By its first words, what reads the rest of a statement. */
const READERS: Record<string, (scanner: Scanner, now: number) => Statement> = {
  SELECT: readSelect,
  'INSERT INTO': readInsert,
  SHOW: readShow,
  COUNT: readCount,
  CREATE: readCreate,
  'ALTER TIMESERIES': readAlterSeries,
  DELETE: readDelete,
  SET: readSet,
  'UNSET TTL TO': (scanner) => ({ kind: 'setTtl', path: readPath(scanner), ttl: null }),
  FLUSH: readFlush,
  MERGE: () => ({ kind: 'merge', full: false }),
  'FULL MERGE': () => ({ kind: 'merge', full: true }),
  'CLEAR CACHE': () => ({ kind: 'clearCache' }),
}

export interface Located {
  statement: Statement
  /** Where it stands in the text. */
  start: number
  end: number
}

/** Reads one or more statements, with semicolons between them. `now` is the value of `now()`. */
export function parseSql(text: string, now: number): Located[] {
  const scanner = new Scanner(text)
  const statements: Located[] = []
  do {
    const start = scanner.skipSpace()
    const statement = READERS[scanner.oneOf(Object.keys(READERS))]?.(scanner, now) ?? scanner.unexpected()
    statements.push({ statement, start, end: scanner.position })
    if (!scanner.done && !scanner.match(/;/y)) scanner.unexpected('the end of the statement')
    while (scanner.match(/;/y));
  } while (!scanner.done)
  return statements
}
