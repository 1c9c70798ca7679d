import { describe, expect, test } from 'vitest'
import {
  ConvertUnits,
  Formula,
  PowerToEnergy,
  RegisterToIntervals,
  Resample,
  TimeOfUse,
  testRule,
} from '../../../rules/index.ts'
import { parseExpression } from '../../../rules/standard/conversion/expression.ts'
import { apply, HOUR, instants, intervals, MONDAY, repeat, table } from './readings.ts'

const T0 = Date.parse(MONDAY)
const units = (raw, clean) => ({ raw: { unit: raw }, clean: { unit: clean } })

describe('register_to_intervals', () => {
  test.each([
    [
      'reads that come seconds late',
      { '08:00:13': 100, '09:00:13': 103, '10:00:13': 104 },
      {},
      ['08:00 3', '09:00 1'],
      {},
    ],
    ['a rollover', { '00:00': 99990, '01:00': 99998, '02:00': 5 }, { rollover: 100000 }, ['00:00 8', '01:00 7'], {}],
    ['a rollover at an odd limit', { '00:00': 838860.2, '01:00': 1.5 }, { rollover: 838860.7 }, ['00:00 2'], {}],
    [
      'a rollover with no limit',
      { '00:00': 99990, '01:00': 99998, '02:00': 5, '03:00': 9 },
      {},
      ['00:00 8', '02:00 4'],
      { register_drop: ['02:00'] },
    ],
    [
      'an exchange is no rollover',
      { '00:00': 60000, '01:00': 2, '02:00': 3 },
      { rollover: 100000 },
      ['01:00 1'],
      { register_drop: ['01:00'] },
    ],
    [
      'a momentary zero',
      { '00:00': 13000, '00:15': 0, '00:30': 13001 },
      {},
      ['00:00 0.5 estimated', '00:15 0.5 estimated'],
      { register_invalid: ['00:15'] },
    ],
    [
      'a zero near the limit',
      { '00:00': 99990, '01:00': 99991, '02:00': 0 },
      { rollover: 100000 },
      ['00:00 1'],
      { register_invalid: ['02:00'] },
    ],
    [
      'a zero at the start',
      { '00:00': 0, '01:00': 13000, '02:00': 13001 },
      {},
      ['01:00 1'],
      { register_invalid: ['00:00'] },
    ],
    [
      'a read that is far too high',
      { '00:00': 100, '01:00': 99999, '02:00': 102 },
      { rollover: 100000 },
      ['00:00 1 estimated', '01:00 1 estimated'],
      { register_invalid: ['01:00'] },
    ],
    ['reads between the edges', { '00:30': 0, '01:30': 2, '02:30': 6 }, { multiplier: 10 }, ['01:00 30 estimated'], {}],
  ])('%s', async (_, reads, params, expected, flagged) => {
    const { clean, found } = await apply(RegisterToIntervals, instants(reads), { params })
    expect(table(clean)).toEqual(expected)
    for (const name of ['register_drop', 'register_invalid']) expect(found(name)).toEqual(flagged[name] ?? [])
  })

  test('differences are free of rounding noise, and in the unit of the destination', async () => {
    const reads = instants({ '00:00': 8350.274, '01:00': 8350.375 })
    expect((await apply(RegisterToIntervals, reads)).clean.values).toEqual([0.101])
    expect((await apply(RegisterToIntervals, reads, { classifiers: units('kWh', 'Wh') })).clean.values).toEqual([101])
  })

  test('a new read settles the interval that ends at it', async () => {
    const reads = instants({ '00:00': 1, '01:00': 2, '02:00': 4 })
    const { clean } = await apply(RegisterToIntervals, reads, { range: [T0 + 2 * HOUR, T0 + 2 * HOUR + 1] })
    expect(table(clean)).toEqual(['01:00 2'])
  })
})

test('average power becomes energy, with a changing step', async () => {
  const power = intervals([1000], { start: T0 + 2 * HOUR }).merge(
    intervals([2000, 1000], { start: T0 + 3 * HOUR, interval: 'PT30M' }),
  )
  const classifiers = units('W', 'kWh')
  expect(table((await apply(PowerToEnergy, power, { classifiers })).clean)).toEqual(['02:00 1', '03:00 1', '03:30 0.5'])
  const samples = instants({ '02:00': 1000, '03:00': 2000, '03:30': 1000, '09:00': 1 })
  expect(table((await apply(PowerToEnergy, samples, { classifiers })).clean)).toEqual(['02:00 1', '03:00 1'])
})

test.each([
  [1234, 'Wh', 'kWh', 1.234],
  [1, 'KWH', 'MJ', 3.6],
  [2, 'm³', 'l', 2000],
  [212, '°F', '°C', 100],
])('%d %s in %s is %d', async (value, from, to, expected) => {
  expect((await apply(ConvertUnits, intervals([value]), { classifiers: units(from, to) })).clean.values).toEqual([
    expected,
  ])
})

test.each([
  ['kW', 'kWh', 'kW is power and cannot become kWh'],
  ['mWh', 'kWh', '"mWh" is not a known unit'],
])('%s does not become %s', async (from, to, message) => {
  expect((await testRule(ConvertUnits, { classifiers: units(from, to) })).message).toContain(message)
})

test('resampling part of a day gives the total of all of it', async () => {
  const timezone = 'Europe/Vienna'
  const raw = intervals(repeat(49, 1), { start: '2022-10-30', timezone })
  const { clean } = await apply(Resample, raw, {
    timezone,
    params: { interval: 'P1D' },
    range: ['2022-10-30 12:00', '2022-10-30 13:00'],
  })
  expect(table(clean)).toEqual(['22:00 25'])
})

describe('formula', () => {
  test.each([
    ['a - b - 1', 3],
    ['a + b * 3 / 2', 9],
    ['-a ^ 2 + b ^ 3 ^ 0', -34],
    ['max(abs([a] - 10), b, .5e1) * (b + 1)', 15],
  ])('%s', (text, expected) => {
    expect(parseExpression(text).evaluate([6, 2])).toBe(expected)
  })

  test.each([
    ['a +', 'a number or a channel at position 4'],
    ['a b', 'an operator at position 3'],
    ['abs(a, b)', '")" at position 6'],
    ['floor(a)', 'not floor'],
  ])('refuses %s', (text, message) => {
    expect(() => parseExpression(text)).toThrow(message)
  })

  test('has no result where a reading is missing, unless one is filled in', async () => {
    const run = async (params) =>
      table(
        (await apply(Formula, intervals([8, 8, 8]), { params, channels: { 'feed in': intervals([2, null, 0]) } }))
          .clean,
      )
    expect(await run({ expression: 'raw / [feed in]' })).toEqual(['00:00 4'])
    expect(await run({ expression: 'raw - [feed in]', fill: 0 })).toEqual(['00:00 6', '01:00 8 incomplete', '02:00 8'])
  })
})

describe('time_of_use', () => {
  const periods = [
    { channel: 'night', from: '22:00', to: '06:00' },
    { channel: 'peak', days: ['mon', 'tue', 'wed', 'thu', 'fri'] },
    { channel: 'rest' },
  ]
  const given = { timezone: 'Europe/Vienna', classifiers: { night: {}, peak: {}, rest: {} } }

  test('totals follow the local clock, the 25-hour day and holidays', async () => {
    const raw = intervals(repeat(25 + 24 + 24, 1), { start: '2022-10-30', timezone: given.timezone })
    const { stored } = await apply(TimeOfUse, raw, { ...given, params: { periods, holidays: ['2022-11-01'] } })
    expect(['night', 'peak', 'rest'].map((channel) => stored.get(channel).values)).toEqual([
      [9, 8, 8],
      [0, 16, 0],
      [16, 0, 16],
    ])
  })

  test('a reading that spans two periods is refused', async () => {
    const channels = { raw: intervals([24], { interval: 'P1D' }) }
    expect((await testRule(TimeOfUse, { ...given, channels, params: { periods } })).message).toContain(
      'spans two periods',
    )
  })
})
