import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { SqlError } from '../../../domain/paths/errors.ts'
import { parseSql } from '../../../domain/paths/parse.ts'
import { groupOf, nameOf, pathOf, spell } from '../../../domain/paths/paths.ts'
import { splitStatements } from '../../../domain/paths/scanner.ts'

const NOW = Date.UTC(2024, 2, 31)
const parse = (sql) => parseSql(sql, NOW)[0].statement

const VALID = [
  'SET STORAGE GROUP TO root.plant',
  'create database root.厂.a_1',
  'CREATE TIMESERIES root.a."b.c".s(al) WITH DATATYPE=FLOAT, ENCODING=RLE, COMPRESSOR=LZ4, max_point_number=3 TAGS(k=v, n=\'a b\') ATTRIBUTES(x=-1.5)',
  'ALTER TIMESERIES root.a.b RENAME k TO j',
  'ALTER TIMESERIES root.a.b SET k=1, j="2"',
  'ALTER TIMESERIES root.a.b DROP k, j',
  'ALTER TIMESERIES root.a.b ADD ATTRIBUTES k=1',
  'ALTER TIMESERIES root.a.b UPSERT ALIAS=c TAGS(k=1)',
  "SHOW LATEST TIMESERIES root.a* WHERE k CONTAINS 'x' LIMIT 2 OFFSET 1",
  'SHOW DEVICES root.*.b WITH STORAGE GROUP OFFSET 1 LIMIT 2',
  'SHOW CHILD PATHS',
  'SHOW TTL ON root.a , root.b',
  'COUNT TIMESERIES GROUP BY LEVEL=2',
  'COUNT NODES root.a LEVEL = 2',
  'SET TTL TO root.a 3600000; UNSET TTL TO root.a;',
  'FLUSH root.a,root.b TRUE /* both */ ; FULL MERGE -- slow',
  'DELETE FROM root.a.*, root.b WHERE time > 5 AND time <= now() - 1d',
  "INSERT INTO root.a.b(time, s, 1d) VALUES (2017-11-01T00:00:00.000+08:00, -1.5e3, 'it''s'), (now(), null, TRUE)",
  'SELECT LAST s, * FROM root.a WHERE time >= 5 ORDER BY TIME DESC',
  'select s as x from root.a where not(s>1 or root.b.c in (1,2)) && time<>3 slimit 1 limit 2 align by device',
  'SELECT count(*), max_time(b.s) FROM root GROUP BY ((0, 2020-01-01], 1mo, 2mo), LEVEL=1',
  'SELECT last_value(s) FROM root.a GROUP BY ([0, 9), 3ms) FILL(ALL[PREVIOUSUNTILLAST, 1s])',
  'SELECT s FROM root.a WHERE time = 5 FILL(int32[linear, 1m, 1m], text[previous])',
]

test.each(VALID)('reads %s', (sql) => expect(parseSql(sql, NOW).length).toBeGreaterThan(0))

test.each([
  ['', 'line 1, column 1: expected SELECT, INSERT INTO,'],
  ['SHOW TIMESERIES root.a LIMIT 0', 'line 1, column 30: this number must be from 1'],
  ['select s\n  frm root.a', 'line 2, column 3: expected AS, "," or FROM, but found "frm"'],
  [
    'create timeseries root.a.b with datatype=BOOLEAN, encoding=TS_2DIFF',
    'column 60: encoding TS_2DIFF does not support BOOLEAN',
  ],
  ['create timeseries root.a.* with datatype=TEXT', 'column 26: a wildcard is not allowed here'],
  ['show timeseries root.a.**', 'column 25: expected WHERE'],
  ["insert into root.a(time, s) values (1, 'x)", 'column 40: this quote is never closed'],
  ['insert into root.a(time, s) values (1, 2, 3)', 'column 36: 1 series are named, but this row has 2 values'],
  ['insert into root.a(time, s) values (2023-02-30, 2)', 'column 37: "2023-02-30" is not a time'],
  ['delete from root.a /* where time < 5', 'column 20: this comment is never closed'],
  ['-- note\rflush now', 'line 2, column 7: expected'],
  ['set storage group to root', 'column 22: root is not a legal storage group'],
  ['select s, count(s) from root', 'aggregates cannot be mixed'],
  ['select count(s) from root group by ([5, 5), 1ms)', 'the start must be before the end'],
  ['select count(s) from root group by ([0, 5), 0ms)', 'the interval must be longer than 0'],
  ['select count(s) from root group by ([0, 5), 1mo, 30d)', 'the step must not be shorter'],
  ['delete from root.a where time < 3 or time > 9', 'one range of time'],
  ['delete from root.a where s < 3', 'one range of time'],
  [`select s from root where ${'('.repeat(100_000)}`, 'nested 50 deep'],
])('refuses case %#', (sql, message) => expect(() => parse(sql)).toThrow(message))

test('reads times, with months by the calendar', () => {
  const times = (text) => parse(`select s from root where time in (${text})`).where.times
  expect(times("2017-11-01T00:00:00.000+08:00, 2017/11/01 00:00:01, '2017-11-01', now()-1mo+1h30m, -5")).toEqual([
    1509465600000,
    1509494401000,
    1509494400000,
    Date.UTC(2024, 1, 29, 1, 30),
    -5,
  ])
})

test('takes keywords as names', () => {
  expect(parse('select last, count, from.time from root.select')).toMatchObject({
    last: false,
    items: [{ suffix: ['last'] }, { suffix: ['count'] }, { suffix: ['from', 'time'] }],
  })
})

test('cuts a script only at semicolons outside quotes and comments', () => {
  const script = 'a \';\' ; -- b;\n c "\\";";; d \'open;'
  const { statements, rest } = splitStatements(script)
  expect([...statements.map(({ text }) => text), script.slice(rest)]).toEqual(["a ';' ;", 'c "\\";";', "d 'open;"])
})

describe('with any input', () => {
  const options = { seed: 9, numRuns: 10_000 }
  const words = [...new Set(VALID.flatMap((sql) => sql.match(/\w+|\S/g)))]
  const noise = fc.oneof(
    fc.constantFrom(...words, ' ', '9'.repeat(400), '9e999', '99999999y'),
    fc.string({ unit: 'binary', maxLength: 3 }),
  )
  const edit = fc.record({ at: fc.nat(), cut: fc.nat(4), put: noise })
  const mutated = fc
    .tuple(fc.constantFrom(...VALID), fc.array(edit, { minLength: 1, maxLength: 2 }))
    .map(([sql, edits]) =>
      edits.reduce(
        (text, { at, cut, put }) =>
          text.slice(0, at % (text.length + 1)) + put + text.slice((at % (text.length + 1)) + cut),
        sql,
      ),
    )

  test('the parser gives a tree or an error with a position', () => {
    const outcomes = { read: 0, refused: 0 }
    const property = fc.property(
      fc.oneof(
        { arbitrary: mutated, weight: 4 },
        fc.array(noise).map((parts) => parts.join(' ')),
      ),
      (sql) => {
        splitStatements(sql)
        try {
          const tree = parseSql(sql, NOW)
          expect(
            JSON.stringify(tree, (_, value) => (typeof value === 'number' && !Number.isFinite(value) ? '\0' : value)),
          ).not.toContain(':"\\u0000",')
          outcomes.read++
        } catch (error) {
          if (!(error instanceof SqlError)) throw error
          expect(error.message).toMatch(/^line \d+, column \d+: (?!expected ,)\S/)
          outcomes.refused++
        }
      },
    )
    fc.assert(property, options)
    expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(300)
  })

  test('a name survives being spelled and read', () => {
    const names = fc
      .string({ unit: fc.constantFrom(...'a.\\"\'*` é厂😀-;'), minLength: 1 })
      .filter((name) => !/^\.\.?$/.test(name))
    const property = fc.property(names, (name) => {
      const device = `root.g.${spell(name)}`
      expect(parse(`show devices ${device}`).pattern).toEqual(pathOf(device))
      expect(nameOf(pathOf(device)[2])).toBe(name)
      expect(groupOf(device, new Set(['root.g']))).toBe('root.g')
    })
    fc.assert(property, { ...options, numRuns: 500 })
  })
})
