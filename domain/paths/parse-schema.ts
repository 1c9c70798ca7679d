import { readNode, readPath } from './parse-terms.ts'
import { BARE_CHARACTERS } from './paths.ts'
import type { Scanner } from './scanner.ts'
import {
  COMPRESSIONS,
  DATA_TYPES,
  defaultSchema,
  ENCODINGS,
  type Pairs,
  type Schema,
  SUITABLE_ENCODINGS,
} from './series.ts'
import type { Alteration, CatalogChange, TagTest } from './statements.ts'

const BARE_VALUE = new RegExp(`[${BARE_CHARACTERS}.]+`, 'y')

function readKey(scanner: Scanner): string {
  scanner.skipSpace()
  return scanner.quoted() ?? scanner.word() ?? scanner.unexpected('a key')
}

function readValue(scanner: Scanner): string {
  return scanner.match(BARE_VALUE) ?? scanner.quoted() ?? scanner.unexpected('a value')
}

function readPair(scanner: Scanner): [string, string] {
  const key = readKey(scanner)
  scanner.expect('=')
  return [key, readValue(scanner)]
}

const distinct = (pairs: Pairs): Pairs => [...new Map(pairs)]

function readPairs(scanner: Scanner): Pairs {
  const read = (): [string, string] => readPair(scanner)
  return distinct(scanner.sees('(') ? scanner.parenthesized(read) : scanner.list(read))
}

function readLabels(scanner: Scanner): Pick<Schema, 'tags' | 'attributes'> {
  const read = (keyword: string): Pairs =>
    scanner.accept(keyword) ? distinct(scanner.parenthesized(() => readPair(scanner))) : []
  return { tags: read('TAGS'), attributes: read('ATTRIBUTES') }
}

function readSetting(scanner: Scanner, schema: Schema): void {
  const keyword = ['ENCODING', 'COMPRESSOR', 'COMPRESSION'].find((each) => scanner.accept(each))
  if (!keyword) {
    schema.properties.push(readPair(scanner))
    return
  }
  scanner.expect('=')
  const start = scanner.skipSpace()
  if (keyword === 'ENCODING') schema.encoding = scanner.oneOf(ENCODINGS)
  else schema.compression = scanner.oneOf(COMPRESSIONS)
  if (!SUITABLE_ENCODINGS[schema.type].includes(schema.encoding)) {
    scanner.fail(`encoding ${schema.encoding} does not support ${schema.type}`, start, 'invalid')
  }
}

/** What follows CREATE TIMESERIES. */
export function readCreateSeries(scanner: Scanner): CatalogChange {
  const path = readPath(scanner)
  let alias = ''
  if (scanner.accept('(')) {
    alias = readNode(scanner)
    scanner.expect(')')
  }
  for (const phrase of ['WITH', 'DATATYPE', '=']) scanner.expect(phrase)
  const schema = defaultSchema(scanner.oneOf(DATA_TYPES))
  while (scanner.accept(',')) readSetting(scanner, schema)
  const properties = distinct(schema.properties)
  return { kind: 'createSeries', path, schema: { ...schema, alias, properties, ...readLabels(scanner) } }
}

function readAlteration(scanner: Scanner): Alteration {
  switch (scanner.oneOf(['RENAME', 'SET', 'DROP', 'ADD', 'UPSERT'])) {
    case 'RENAME': {
      const from = readKey(scanner)
      scanner.expect('TO')
      return { kind: 'rename', from, to: readKey(scanner) }
    }
    case 'SET':
      return { kind: 'set', pairs: readPairs(scanner) }
    case 'DROP':
      return { kind: 'drop', keys: scanner.list(() => readKey(scanner)) }
    case 'ADD': {
      const to = scanner.oneOf(['TAGS', 'ATTRIBUTES']) === 'TAGS' ? 'tags' : 'attributes'
      return { kind: 'add', to, pairs: readPairs(scanner) }
    }
    case 'UPSERT': {
      const hasAlias = scanner.accept('ALIAS')
      if (hasAlias) scanner.expect('=')
      return { kind: 'upsert', alias: hasAlias ? readNode(scanner) : undefined, ...readLabels(scanner) }
    }
  }
}

/** What follows ALTER TIMESERIES. */
export function readAlterSeries(scanner: Scanner): CatalogChange {
  return { kind: 'alterSeries', path: readPath(scanner), alteration: readAlteration(scanner) }
}

/** What follows the WHERE of SHOW TIMESERIES. */
export function readTagTest(scanner: Scanner): TagTest {
  const key = readKey(scanner)
  const contains = scanner.oneOf(['==', '=', 'CONTAINS']) === 'CONTAINS'
  return { key, contains, value: readValue(scanner) }
}
