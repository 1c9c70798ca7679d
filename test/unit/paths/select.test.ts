import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parseSql } from '../../../domain/paths/parse.ts'
import { runSelect } from '../../../domain/paths/select.ts'
import { defaultSchema } from '../../../domain/paths/series.ts'
import { formatValue, inferType, valueAt, valueFor } from '../../../domain/paths/values.ts'

/** `points` is `{path: [type, {time: value}]}`. They are handed over in stretches of seven milliseconds. */
async function select(sql, points) {
  const found = Object.entries(points).map(([path, [type]]) => ({ ...defaultSchema(type), path: path.split('.') }))
  const within = ({ path }, { start, end }) =>
    Object.entries(points[path.join('.')][1])
      .map(([time, value]) => ({ time: Number(time), value }))
      .filter(({ time }) => time >= start && time < end)
  const source = {
    async *walk(series, range, descending) {
      const starts = new Set(series.flatMap((each) => within(each, range).map(({ time }) => time - (time % 7))))
      for (const start of [...starts].sort((a, b) => (descending ? b - a : a - b))) {
        yield (each) => {
          const some = within(each, { start: Math.max(start, range.start), end: Math.min(start + 7, range.end) })
          return { times: Float64Array.from(some, ({ time }) => time), values: some.map(({ value }) => value) }
        }
      }
    },
    edges: async (series, range, edge) =>
      new Map(series.map((each) => [each, within(each, range).at(edge === 'last' ? -1 : 0)])),
  }
  const { headings, times, rows } = await runSelect(parseSql(sql, 0)[0].statement, { source, found, rowLimit: 1000 })
  return [headings.map(({ name }) => name), ...rows.map((row, index) => [times[index], ...row])]
}

const PLANT = {
  'root.g.a.p': ['INT32', { 1: 10, 5: 50, 20: 20 }],
  'root.g.a.q': ['DOUBLE', { 5: 0.5, 9: 1.5 }],
  'root.g.b.p': ['INT32', { 2: 7 }],
}

// biome-ignore format: one case to a line
test.each([
  ['q, nothing, p as x from root.g.a order by time desc limit 2 offset 1', ['root.g.a.q', 'x'], [9, 1.5, null], [5, 0.5, 50]],
  ['p from root.g.a where not(q > 1)', ['root.g.a.p'], [5, 50]],
  ['p from root.g.a where q > 1 or time < 2', ['root.g.a.p'], [1, 10]],
  ['* from root.g slimit 1 soffset 2', ['root.g.b.p'], [2, 7]],
  ['last p, p from root.g.* where time < 20', ['timeseries', 'value', 'dataType'], [5, 'root.g.a.p', '50', 'INT32'], [2, 'root.g.b.p', '7', 'INT32']],
  ['sum(p), avg(p) from root.g.a where time > 99', ['sum(root.g.a.p)', 'avg(root.g.a.p)'], [0, 0, null]],
  ['count(p) from root.g.a group by ((1, 12], 4ms)', ['count(root.g.a.p)'], [5, 1], [9, 0], [12, 0]],
  ['count(*) from root.g.*, root.g.a group by level = 2', ['count(root.g.a)', 'count(root.g.b)'], [0, 5, 1]],
  ['p, q, r from root.g.* limit 2 offset 3 align by device', ['Device', 'p', 'q', 'r'], [20, 'root.g.a', 20, null, null], [2, 'root.g.b', 7, null, null]],
  ['max_value(p) from root.g.* where q < 1 align by device', ['Device', 'max_value(p)'], [0, 'root.g.a', 50], [0, 'root.g.b', null]],
  ['p, q from root.g.a where time = 8 fill(int32[linear], double[previous, 2ms])', ['root.g.a.p', 'root.g.a.q'], [8, 44, null]],
  ['last_value(q) from root.g.a group by ([6, 12), 2ms) fill(all[previousuntillast])', ['last_value(root.g.a.q)'], [6, 0.5], [8, 1.5], [10, null]],
])('select %s', async (sql, ...table) => expect(await select(`select ${sql}`, PLANT)).toEqual(table))

test.each([
  ['p from root.g.a where r > 1', 'root.g.a.r in WHERE does not exist'],
  ["p from root.g.a where p > 'x'", 'cannot be compared'],
  ['p as x from root.g.*', 'only one series'],
  ['count(p) from root.g.a group by ([0, 9999999999999), 1ms)', 'more than 1000 rows'],
])('refuses select %s', (sql, message) => expect(select(`select ${sql}`, PLANT)).rejects.toThrow(message))

test('groups by the months of the calendar', async () => {
  const day = (month, date) => Date.UTC(2024, month - 1, date)
  const points = { 'root.g.p': ['INT32', { [day(2, 28)]: 1, [day(2, 29)]: 2, [day(3, 30)]: 4, [day(3, 31)]: 8 }] }
  expect((await select('select sum(p) from root.g group by ([2024-01-31, 2024-04-02), 1mo)', points)).slice(1)).toEqual(
    [
      [day(1, 31), 1],
      [day(2, 29), 6],
      [day(3, 31), 8],
    ],
  )
})

test('windows agree with a naive calculation', async () => {
  const small = (max) => fc.integer({ min: 1, max })
  const values = fc.dictionary(fc.nat(60).map(String), fc.integer({ min: -9, max: 9 }), { minKeys: 5, maxKeys: 40 })
  const shape = fc.record({
    start: fc.nat(20),
    span: small(50),
    interval: small(9),
    gap: fc.nat(3),
    skip: fc.nat(3),
    descending: fc.boolean(),
  })
  const property = fc.asyncProperty(values, shape, async (points, { start, span, interval, gap, skip, descending }) => {
    const expected = []
    for (let from = start; from < start + span; from += interval + gap) {
      const times = Object.keys(points)
        .map(Number)
        .filter(
          (time) => time >= from && time < Math.min(from + interval, start + span) && (points[time] > 0 || time >= 30),
        )
      const some = times.map((time) => points[time])
      const extremes = some.length > 0 ? [Math.min(...some), some[0], times.at(-1)] : [null, null, null]
      expected.push([from, some.length, some.reduce((a, b) => a + b, 0), ...extremes])
    }
    const sql = `select count(p), sum(p), min_value(p), first_value(p), max_time(p) from root.g where not(p <= 0 and time < 30)
      group by ([${start}, ${start + span}), ${interval}ms, ${interval + gap}ms) order by time ${descending ? 'desc' : 'asc'} limit 9 offset ${skip}`
    const rows = (await select(sql, { 'root.g.p': ['INT32', points] })).slice(1)
    expect(rows).toEqual((descending ? expected.reverse() : expected).slice(skip, skip + 9))
  })
  await fc.assert(property, { seed: 4, numRuns: 200 })
})

test.each([
  ['25.957603', 'FLOAT', 'RLE', '25.96'],
  ['25.957603', 'FLOAT', 'GORILLA', '25.957603'],
  ['-0.001', 'DOUBLE', 'TS_2DIFF', '0.0'],
  ['12345678', 'FLOAT', 'PLAIN', '1.2345678E7'],
  ['0.0001', 'DOUBLE', 'PLAIN', '1.0E-4'],
  ['1e39', 'FLOAT', 'PLAIN', undefined],
  ['2.0', 'INT32', 'RLE', undefined],
  ['-9223372036854775808', 'INT64', 'RLE', '-9223372036854775808'],
  ['9223372036854775808', 'INT64', 'RLE', undefined],
])('%s as %s with %s is stored unrounded, and reads %s', (text, type, encoding, printed) => {
  const stored = valueFor({ kind: 'number', text }, type)
  const readings = { values: [Number(stored)], texts: [typeof stored === 'bigint' ? text : ''] }
  const read = () => formatValue(valueAt(readings, 0, { ...defaultSchema(type), encoding }), type)
  expect(stored === undefined ? [] : [Number(stored), read()]).toEqual(printed ? [Number(text), printed] : [])
})

test.each([
  ['1.5', 'FLOAT'],
  ['123456', 'FLOAT'],
  ['16777217', 'DOUBLE'],
  ['9007199254740993', 'INT64'],
  ['NaN', 'DOUBLE'],
])('a new series that starts with %s is %s', (text, type) => expect(inferType([{ kind: 'number', text }])).toBe(type))
