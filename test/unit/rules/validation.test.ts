import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  FlatLineCheck,
  findGaps,
  GapCheck,
  LimitCheck,
  NegativeCheck,
  RegisterCheck,
  Series,
  SpikeCheck,
  UsageCheck,
  ZeroRunCheck,
} from '../../../rules/index.ts'
import { apply, HOUR, instants, intervals, MONDAY, repeat } from './readings.ts'

const T0 = Date.parse(MONDAY)
const hours = (from, to) => ({ start: T0 + from * HOUR, end: T0 + to * HOUR })

describe('gap_check', () => {
  test.each([
    ['between readings', {}, ['02:00']],
    ['at both edges of the range', { range: hours(0, 6) }, ['00:00', '02:00', '04:00', '05:00']],
    ['none over 1970 to 2050', { range: ['1970-01-01', '2050-01-01'], timezone: 'America/Denver' }, ['02:00']],
    [
      'none in an interval that has not ended',
      { range: hours(1, 6), flowTimestamp: T0 + 5.5 * HOUR },
      ['02:00', '04:00'],
    ],
    ['in a range without readings, at the interval of those before', { range: hours(10, 12) }, ['10:00', '11:00']],
  ])('%s', async (_, given, expected) => {
    const { found, metadata } = await apply(GapCheck, intervals([null, 1, null, 1]), given)
    expect(found('gap')).toEqual(expected)
    expect(metadata.gap_count).toBe(String(expected.length))
  })

  test.each([
    ['P3M', '2023-04-01', 91],
    ['P12M', '2024-01-01', 366],
  ])('one missing reading of %s is one gap, of its own length', (interval, start, days) => {
    const gaps = findGaps(intervals([1, null, 1], { interval, start: '2023-01-01' }))
    expect(gaps.points().map(({ time, length }) => [time, length])).toEqual([[Date.parse(start), days * 24 * HOUR]])
  })

  test('a channel that never had a reading is one gap', async () => {
    const { annotations } = await apply(GapCheck, new Series(), { range: hours(0, 24) })
    expect(annotations).toMatchObject([{ name: 'gap', data: { until: '2024-01-02T00:00:00.000Z' } }])
  })

  test.each([
    ['PT15M', 92, '2022-03-27', '2022-03-28'],
    ['PT15M', 100, '2022-10-30', '2022-10-31'],
    ['P1D', 3, '2022-10-29', '2022-11-01'],
    ['P1M', 12, '2022-01-01', '2023-01-01'],
  ])('%s × %i is all of %s to %s, and any one of them is missed', async (interval, count, start, end) => {
    const timezone = 'Europe/Vienna'
    const whole = intervals(repeat(count, 1), { start, interval, timezone })
    expect((await apply(GapCheck, whole, { timezone, range: { start, end } })).found('gap')).toEqual([])
    for (const lost of [0, 1, count - 1].map((position) => whole.times[position])) {
      const { annotations } = await apply(
        GapCheck,
        whole.filter((_, time) => time !== lost),
        { timezone, range: { start, end } },
      )
      expect(annotations.map(({ time }) => Date.parse(time))).toEqual([lost])
    }
  })

  test('a change of interval is no gap, nor is a read that comes seconds late', async () => {
    const changing = intervals([1, 1]).merge(intervals([1, 1], { start: T0 + 2 * HOUR, interval: 'PT5M' }))
    expect((await apply(GapCheck, changing)).found('gap')).toEqual([])
    const reads = instants({ '08:00:13': 1, '09:00:02': 2, '10:00:20': 3, '12:00:05': 5 })
    expect((await apply(GapCheck, reads, { range: hours(8, 13) })).found('gap')).toEqual(['11:00'])
  })

  test('finds exactly the readings that were taken out', () => {
    fc.assert(
      fc.property(fc.array(fc.boolean(), { minLength: 1, maxLength: 40 }), (present) => {
        fc.pre(present.includes(true))
        const gaps = findGaps(intervals(present.map((is) => (is ? 1 : null))), { range: hours(0, present.length) })
        expect(gaps.times).toEqual(present.flatMap((is, hour) => (is ? [] : [T0 + hour * HOUR])))
      }),
      { seed: 2 },
    )
  })
})

test.each([
  [NegativeCheck, {}, [5, 6, -4, -4], 'negative', ['02:00', '03:00']],
  [NegativeCheck, { tolerance: 0.1 }, [0, -0.1, -0.2], 'negative', ['02:00']],
  [LimitCheck, { min: 1, max: 3 }, [0, 1, 3, 4], 'limit', ['00:00', '03:00']],
  [ZeroRunCheck, { min_duration: 'PT3H' }, [0, 0, 1, 0, 0, 0], 'zero_run', ['03:00', '04:00', '05:00']],
  [ZeroRunCheck, { min_duration: 'PT3H' }, [0, 0, null, 0, 0], 'zero_run', []],
  [FlatLineCheck, { min_duration: 'PT3H' }, [0, 0, 0, 2, 2, 2, 3, 3], 'flat_line', ['03:00', '04:00', '05:00']],
  [SpikeCheck, {}, [10, 11, 28, 9], 'spike', []],
  [SpikeCheck, {}, [10, 11, 28.1, 9], 'spike', ['02:00']],
  [SpikeCheck, {}, [10, 50, 60, 9], 'spike', ['01:00', '02:00']],
  [SpikeCheck, { min_value: 1 }, [0, 0, 0, 1], 'spike', []],
  [SpikeCheck, {}, [1, 100], 'spike', []],
])('%o %j on %j', async (rule, params, values, name, expected) => {
  const { found, stored } = await apply(rule, intervals(values), { params })
  expect(found(name)).toEqual(expected)
  expect(stored.columns).toEqual([])
})

test('a spike is judged within its local day, all of it', async () => {
  const values = [...repeat(22, 1), 9, 9, 9, ...repeat(23, 1)]
  expect((await apply(SpikeCheck, intervals(values))).found('spike')).toEqual(['22:00', '23:00', '00:00'])
  expect((await apply(SpikeCheck, intervals(values), { timezone: 'Europe/Athens' })).found('spike')).toEqual([])
  expect((await apply(SpikeCheck, intervals(values), { range: hours(23, 24) })).found('spike')).toEqual(['23:00'])
})

test('a run that began before the range counts whole', async () => {
  const { found } = await apply(ZeroRunCheck, intervals([0, 0, 0, 1]), {
    params: { min_duration: 'PT3H' },
    range: hours(2, 4),
  })
  expect(found('zero_run')).toEqual(['02:00'])
})

test('usage is compared with earlier days of the same type', async () => {
  const week = [10, 10, 10, 10, 10, 2, 2]
  const days = intervals([...repeat(4, week), 10, 21, 4, 10, 10, 2, 10], { interval: 'P1D' })
  const flagged = async (params) =>
    (await apply(UsageCheck, days, { params, range: ['2024-01-29', '2024-02-05'] })).annotations.map(({ time }) =>
      time.slice(5, 10),
    )
  expect(await flagged({})).toEqual(['01-30', '01-31', '02-04'])
  expect(await flagged({ holidays: ['2024-01-31'] })).toEqual(['01-30', '02-04'])
})

test('intervals are compared with the register, across a rollover and not across a gap', async () => {
  const register = instants({ '00:00:10': 995, '02:00': 998, '04:00': 5, '06:00': 10, '08:00': 50 })
  const params = { register: 'register', rollover: 1000 }
  const { found, annotations } = await apply(RegisterCheck, intervals([1, 2, 3, 4, 3, 3, 1, null]), {
    params,
    channels: { register },
  })
  expect(found('register_mismatch')).toEqual(['04:00', '05:00'])
  expect(annotations[0].data).toEqual({ sum: 6, register_difference: 5 })
})
