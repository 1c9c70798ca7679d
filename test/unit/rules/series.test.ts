import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { DataFrame, localTime, Series } from '../../../rules/index.ts'
import { HOUR, intervals, MONDAY, repeat, table } from './readings.ts'

const T0 = Date.parse(MONDAY)
const sparse = fc.uniqueArray(fc.tuple(fc.nat(30), fc.integer()), { selector: ([time]) => time })

describe('making a series', () => {
  const times = [T0 + HOUR, T0]
  test.each([
    ['columns', () => new Series({ times, values: [2, 1] })],
    ['an index of Dates', () => new Series({ index: times.map((time) => new Date(time)), data: [2, 1] })],
    ['times, then values', () => new Series(times, [2, 1])],
    ['values, then options', () => new Series([2, 1], { index: times })],
    [
      'points',
      () =>
        Series.from([
          { time: '2024-01-01T02:00+01:00', value: 2 },
          { time: MONDAY, value: 1 },
        ]),
    ],
    [
      'a Map',
      () =>
        new Series(
          new Map([
            [times[0], 2],
            [times[1], 1],
          ]),
        ),
    ],
    [
      'a start and an interval',
      () => new Series({ start: '2024-01-01 01:00', timezone: 'Europe/Paris', interval: '1h', values: [1, 2] }),
    ],
  ])('from %s', (_, make) => {
    expect(table(make())).toEqual(['00:00 1', '01:00 2'])
  })

  test.each([
    [{ times: [T0, T0], values: [1, 2] }, 'duplicate time 2024-01-01T00:00:00.000Z'],
    [{ times: ['2024-01-01 00:00'], values: [1] }, 'has no offset'],
    [{ times: ['2024-10-27 02:30'], values: [1], timezone: 'Europe/Berlin' }, 'happens twice'],
    [{ times: [T0], values: [1, 2] }, 'one time for each value'],
    [[1, 2, 3], 'needs times'],
  ])('refuses %j', (input, message) => {
    expect(() => new Series(input)).toThrow(message)
  })

  test('its values cannot be changed by accident', () => {
    expect(() => intervals([2, 1]).values.sort()).toThrow(TypeError)
  })
})

test('merge, filter and addition agree with the same done on a Map', () => {
  const sorted = (entries) => [...entries].sort(([a], [b]) => a - b)
  fc.assert(
    fc.property(sparse, sparse, (a, b) => {
      const [left, right] = [new Series(a), new Series(b)]
      const [mapA, mapB] = [new Map(a), new Map(b)]
      const both = new Map([...a, ...b])
      expect(left.merge(right).entries()).toEqual(sorted(both))
      expect(left.filter((value) => value % 2).entries()).toEqual(sorted(a.filter(([, value]) => value % 2)))
      const sums = (fill) =>
        sorted([...both.keys()].map((time) => [time, (mapA.get(time) ?? fill) + (mapB.get(time) ?? fill)]))
      expect(left.add(right).entries()).toEqual(sums(Number.NaN))
      expect(left.add(right, { fill: 0 }).entries()).toEqual(sums(0))
      expect(left.add(right, { join: 'inner' }).entries()).toEqual(
        sums(0).filter(([time]) => mapA.has(time) && mapB.has(time)),
      )
    }),
    { seed: 1, numRuns: 200 },
  )
})

test('arithmetic keeps the worse quality, and refuses intervals that differ', () => {
  expect(table(intervals([6]).div(intervals([2]).withQuality('estimated')))).toEqual(['00:00 3 estimated'])
  expect(() => intervals([1]).mul(intervals([1], { interval: 'PT15M' }))).toThrow('PT1H and PT15M meet')
})

test('slices, shifts, differences and windows', () => {
  const series = intervals([1, 2, 4, null, 16])
  expect(series.slice('2024-01-01 01:00', T0 + 4 * HOUR).values).toEqual([2, 4])
  expect(series.shift(1).values).toEqual([Number.NaN, 1, 2, 4])
  expect(table(series.shift('-PT1H').head(2))).toEqual(['23:00 1', '00:00 2'])
  expect(series.diff().values).toEqual([Number.NaN, 1, 2, 12])
  expect(series.cumsum().values).toEqual([1, 3, 7, 23])
  expect(series.rolling(2).sum().values).toEqual([Number.NaN, 3, 6, 20])
  expect(series.rolling('PT2H', 'sum').values).toEqual([1, 3, 6, 16])
})

test('statistics skip missing values', () => {
  const series = new Series({ start: T0, interval: 'PT1H', values: [2, 4, null, 4, 4, 5, 5, 7, 9] })
  expect([series.count(), series.sum(), series.mean(), series.min(), series.max(), series.median()]).toEqual([
    8, 40, 5, 2, 9, 4.5,
  ])
  expect(series.std()).toBeCloseTo(Math.sqrt(32 / 7), 12)
  expect(series.quantile(0.75)).toBe(5.5)
  expect(intervals(repeat(10, 0.1)).sum()).toBe(1)
})

describe('resampling', () => {
  test.each([
    ['2022-03-26', [24, 23, 24]],
    ['2022-10-29', [24, 25, 24]],
  ])('days from %s in Vienna have %j hours', (start, hours) => {
    const quarters = repeat(4 * (hours[0] + hours[1] + hours[2]), 0.25)
    const days = intervals(quarters, { start, interval: 'PT15M', timezone: 'Europe/Vienna' }).resample('P1D').sum()
    expect(days.points()).toMatchObject(hours.map((value) => ({ value, length: value * HOUR, quality: 'measured' })))
  })

  test('a bucket that lacks a reading is incomplete, and a split reading is estimated', () => {
    expect(table(intervals([1, 2, 3, null]).resample('PT2H', 'sum'))).toEqual(['00:00 3', '02:00 3 incomplete'])
    expect(table(intervals([4]).resample('PT30M', 'sum'))).toEqual(['00:00 2 estimated', '00:30 2 estimated'])
  })

  test('a mean weighs intervals by their length', () => {
    const power = intervals([1000]).merge(intervals([2000, 4000], { start: T0 + HOUR, interval: 'PT30M' }))
    expect(power.resample('PT2H', { method: 'mean' }).values).toEqual([2000])
  })

  test('days need a zone', () => {
    expect(() => new Series([[T0, 1]]).resample('P1D', 'sum')).toThrow('need a time zone')
  })
})

test('a frame pads its columns only when asked', () => {
  const frame = new DataFrame({ a: intervals([1, null, 3]), b: intervals([null, 2]) })
  expect([frame.length, frame.get('a').length]).toEqual([3, 2])
  expect(frame.align(0).get('b').values).toEqual([0, 2, 0])
  expect(frame.rows().map(({ values }) => values)).toEqual([{ a: 1 }, { b: 2 }, { a: 3 }])
  expect(() => frame.get('c')).toThrow('no column "c"; the columns are: a, b')
})

test('local time', () => {
  expect(localTime('2024-06-30T22:30:00Z', 'Europe/Berlin')).toMatchObject({
    date: '2024-07-01',
    weekday: 1,
    hour: 0,
    minute: 30,
  })
})

test.each([
  ['days by a week, over a clock change', 'P1D', '2024-03-23', 'P7D', [24, 23, 24]],
  ['months by a year, into a leap year', 'P1M', '2023-01-01', 'P1Y', [31 * 24, 29 * 24, 31 * 24 - 1]],
  ['days by an hour', 'P1D', '2024-03-30', 'PT1H', [24, 23, 24]],
])('shifting %s gives each interval the length of its new place', (_, interval, start, by, hours) => {
  const moved = new Series({ start, interval, values: [1, 2, 3], timezone: 'Europe/Berlin' }).shift(by)
  expect(moved.points().map(({ length }) => length / 3_600_000)).toEqual(hours)
})

test('a range with misspelt bounds is refused, not taken for all there is', () => {
  const series = new Series({ start: '2024-01-01T00:00:00Z', interval: 'PT1H', values: [1, 2, 3] })
  expect(() => series.slice({ start_datetime: '2024-01-01T01:00:00Z' })).toThrow('start_datetime')
  expect(series.slice({}).length).toBe(3)
})
