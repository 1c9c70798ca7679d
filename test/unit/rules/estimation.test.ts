import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  ConvertUnits,
  LinearInterpolation,
  NegativeCheck,
  ReferenceProfile,
  ScaleToRegister,
  SimilarDays,
  StandardVee,
  testRule,
} from '../../../rules/index.ts'
import { WeightedValues } from '../../../rules/standard/estimation/weighted.ts'
import { apply, HOUR, instants, intervals, MONDAY, repeat, table } from './readings.ts'

const T0 = Date.parse(MONDAY)
const hours = (from, to) => ({ start: T0 + from * HOUR, end: T0 + to * HOUR })
const estimates = (series) =>
  table(series)
    .filter((row) => row.endsWith('estimated'))
    .map((row) => row.slice(0, -10))

describe('linear_interpolation', () => {
  test('fills up to two hours, and marks its method', async () => {
    const { clean, found, metadata } = await apply(
      LinearInterpolation,
      intervals([1, null, null, 4, null, null, null, 8]),
    )
    expect(table(clean)).toEqual(['00:00 1', '01:00 2 estimated', '02:00 3 estimated', '03:00 4', '07:00 8'])
    expect(clean.points()[1].attributes).toEqual({ estimation_method: 'linear_interpolation' })
    expect(found('estimated')).toEqual(['01:00', '02:00'])
    expect(metadata).toEqual({ linear_interpolation_count: '2', missing_count: '3' })
  })

  test('a gap across the edge of the range is measured whole, and filled only inside', async () => {
    const raw = intervals([1, null, null, 4, null, null, null, 8])
    expect(table((await apply(LinearInterpolation, raw, { range: hours(2, 5) })).clean)).toEqual([
      '02:00 3 estimated',
      '03:00 4',
    ])
  })

  test('replaces what its filter annotated, or leaves it out', async () => {
    const steps = [NegativeCheck, { rule: LinearInterpolation, filter: [NegativeCheck] }]
    expect(table((await apply(steps, intervals([2, -1, 4, -1]))).clean)).toEqual([
      '00:00 2',
      '01:00 3 estimated',
      '02:00 4',
    ])
  })

  test('interpolates the rate where the interval changes', async () => {
    const raw = intervals([4]).merge(intervals([1], { start: T0 + 2 * HOUR, interval: 'PT15M' }))
    expect(estimates((await apply(LinearInterpolation, raw)).clean)).toEqual(['01:00 4'])
  })

  test('never mixes converted values with raw ones from outside the range', async () => {
    const steps = [{ rule: ConvertUnits, params: { factor: 1000 } }, LinearInterpolation]
    const { clean } = await apply(steps, intervals([1, null, 3]), {
      range: hours(1, 3),
      channels: { clean: intervals([1000]) },
    })
    expect(table(clean)).toEqual(['01:00 2000 estimated', '02:00 3000'])
  })

  test('makes its own earlier estimates afresh', async () => {
    const earlier = (await apply(LinearInterpolation, intervals([1, null, 3]))).clean
    const { clean } = await apply(LinearInterpolation, earlier.merge(intervals([5])), { destination: 'raw' })
    expect(estimates(clean)).toEqual(['01:00 4'])
  })
})

describe('similar_days', () => {
  const days = (values) => intervals(values, { interval: 'P1D' })
  const fill = async (raw, params) => (await apply(SimilarDays, raw, { params })).clean.get('2024-01-10')
  // Monday to Sunday, then Monday to Thursday with Wednesday missing.
  const raw = days([1, 2, 3, 4, 5, 60, 70, 8, 9, null, 13])

  test.each([
    [{}, (9 + 13 + 8) / 3],
    [{ past_only: true }, (9 + 8 + 5) / 3],
    [{ match: 'weekday' }, 3],
    [{ holidays: ['2024-01-10'] }, 70],
    [{ holidays: ['2024-01-09'] }, (13 + 8 + 5) / 3],
  ])('%j', async (params, expected) => {
    expect(await fill(raw, params)).toBeCloseTo(expected, 12)
  })

  test('never learns from estimates', async () => {
    const tainted = raw.merge(raw.slice('2024-01-09', '2024-01-10').mul(100).withQuality('estimated'))
    expect(await fill(tainted, {})).toBeCloseTo((13 + 8 + 5) / 3, 12)
  })

  test('goes by the local clock across a clock change', async () => {
    const timezone = 'Europe/Berlin'
    const byHour = Array.from({ length: 24 }, (_, hour) => hour)
    const history = intervals(byHour, { start: '2024-03-24', timezone })
    const { clean } = await apply(SimilarDays, history, { timezone, range: ['2024-03-31', '2024-04-01'] })
    expect(clean.values).toEqual(byHour.filter((hour) => hour !== 2))
  })
})

test('a reference profile is scaled to the readings around the gap', async () => {
  const others = { profile: { channels: { raw: intervals([1, 1, 2, 3, 1, 1], { interval: 'PT30M' }) } } }
  const run = async (params) =>
    estimates((await apply(ReferenceProfile, intervals([20, null, 20]), { others, params })).clean)
  expect(await run({ datasource: 'profile' })).toEqual(['01:00 50'])
  expect(await run({ datasource: 'profile', factor: 2 })).toEqual(['01:00 10'])
})

describe('scale_to_register', () => {
  const run = (last) =>
    apply(
      [LinearInterpolation, { rule: ScaleToRegister, params: { register: 'register' } }],
      intervals([1, null, null, 4]),
      {
        channels: { register: instants({ '00:00': 100, '04:00': last }) },
      },
    )

  test('only estimates change, keeping their shape', async () => {
    expect(table((await run(115)).clean)).toEqual(['00:00 1', '01:00 4 estimated', '02:00 6 estimated', '03:00 4'])
  })

  test('a register below what was measured is reported, not obeyed', async () => {
    const { clean, found } = await run(104)
    expect(clean.values).toEqual([1, 2, 3, 4])
    expect(found('register_mismatch')).toEqual(['01:00', '02:00'])
  })
})

describe('standard_vee', () => {
  const workday = Array.from({ length: 24 }, (_, hour) => (hour >= 8 && hour < 18 ? 10 + hour : 2 + (hour % 2)))
  const truth = repeat(6, [...repeat(5, workday), ...repeat(24, [1, 1.5])])
  const spoil = (changes) => intervals(truth.map((value, hour) => (hour in changes ? changes[hour] : value)))
  const day = (number) => hours(number * 24, number * 24 + 24)

  test('a run on one missing day loads the history that it needs', async () => {
    const raw = intervals(truth.map((value, hour) => (hour >= 16 * 24 && hour < 20 * 24 ? null : value)))
    for (const number of [17, 19]) {
      const { stored, found } = await apply(StandardVee, raw, { range: day(number), params: { statistic: 'median' } })
      expect(stored.columns).toEqual(['clean'])
      expect(stored.get('clean').values).toEqual(truth.slice(number * 24, number * 24 + 24))
      expect(found('gap')).toHaveLength(24)
      // In a mean, days of another type keep a little weight.
      const { clean } = await apply(StandardVee, raw, { range: day(number) })
      expect(clean.values).toEqual(stored.get('clean').values.map((value) => expect.closeTo(value, 1)))
    }
  })

  test('replaces a negative reading and an impossible spike, and only annotates a possible one', async () => {
    const { clean, found } = await apply(StandardVee, spoil({ 345: -3, 370: 500, 394: 80 }), {
      params: { statistic: 'median' },
    })
    expect(estimates(clean)).toEqual(['09:00 19', '10:00 20'])
    expect(clean.at(394)).toBe(80)
    expect([found('negative'), found('spike')]).toEqual([['09:00'], ['10:00', '10:00']])
  })

  test('a replaced reading has no part in a mean', async () => {
    const { clean } = await apply(StandardVee, spoil({ 345: -3, 370: 500 }))
    expect([clean.at(345), clean.at(370)]).toEqual([expect.closeTo(19, 1), expect.closeTo(20, 1)])
  })

  test('by default, short peaks at changing times count toward an estimated total', async () => {
    // Each day has 1 an hour and 24 more in one hour: 48 in all.
    const peaky = Array.from({ length: 85 * 24 }, (_, at) => (at % 24 === (Math.floor(at / 24) * 7) % 24 ? 25 : 1))
    const raw = intervals(peaky.map((value, at) => (at >= 39 * 24 && at < 46 * 24 ? null : value)))
    const perDay = async (params) =>
      (await apply(StandardVee, raw, { range: hours(39 * 24, 46 * 24), params })).clean.sum() / 7
    expect(Math.abs((await perDay({})) - 48)).toBeLessThan(6)
    expect(await perDay({ statistic: 'median' })).toBeLessThan(30)
  })

  test('keeps negative readings of net flow and of a gauge', async () => {
    expect((await apply(StandardVee, spoil({ 5: -3 }), { params: { allow_negative: true } })).clean.at(5)).toBe(-3)
    expect(
      (await apply(StandardVee, spoil({ 5: -3 }), { classifiers: { clean: { kind: 'gauge' } } })).clean.at(5),
    ).toBe(-3)
  })

  test('without history it interpolates, and holds the nearest reading at an edge', async () => {
    const { clean } = await apply(StandardVee, intervals([75, null, null, null, null, 100]), { range: hours(0, 7) })
    expect(clean.values).toEqual([75, 80, 85, 90, 95, 100, 100])
    expect(clean.points().at(-1).attributes).toEqual({ estimation_method: 'nearest_reading' })
  })

  test('a register is interpolated over a momentary zero', async () => {
    const classifiers = { raw: { kind: 'register' }, clean: { kind: 'register' } }
    const { clean } = await apply(StandardVee, instants({ '00:00': 13000, '00:15': 0, '00:30': 13001 }), {
      classifiers,
    })
    expect(table(clean)).toEqual(['00:00 13000', '00:15 13000.5 estimated', '00:30 13001'])
  })

  test('will not change its source', async () => {
    const { message } = await testRule(StandardVee, { channels: { raw: intervals([1]) }, destination: 'raw' })
    expect(message).toContain('needs a destination other than its source')
  })

  test('whatever is missing, the result is complete, not negative, and the same where measured', async () => {
    const readings = fc.array(fc.option(fc.integer({ min: 0, max: 3 }), { freq: 3 }), {
      minLength: 1,
      maxLength: 120,
      size: 'max',
    })
    await fc.assert(
      fc.asyncProperty(readings, async (values) => {
        fc.pre(values.some((value) => value !== null))
        const { clean } = await apply(StandardVee, intervals(values), { range: hours(0, values.length) })
        expect(clean.points().map(({ value, quality }) => (quality === 'measured' ? value : null))).toEqual(values)
        expect(clean.every((value) => value >= 0)).toBe(true)
      }),
      { seed: 3, numRuns: 40 },
    )
  })
})

test('a weighted median is the median of each value repeated by its weight', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(9), fc.integer({ min: 1, max: 5 })), { minLength: 1 }), (pairs) => {
      const sample = new WeightedValues()
      for (const [value, weight] of pairs) sample.add(value, weight)
      const repeated = pairs.flatMap(([value, weight]) => repeat(weight, value)).sort()
      expect(sample.median()).toBe(repeated[(repeated.length - 1) >> 1])
    }),
    { seed: 4 },
  )
})
