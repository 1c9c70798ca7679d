import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { addDuration, bucketOf, parseDuration } from '../../../domain/time/durations.ts'
import { formatInstant, parseInstant } from '../../../domain/time/instants.ts'
import { Zone } from '../../../domain/time/zones.ts'

const berlin = new Zone('Europe/Berlin')
const iso = (instant) => new Date(instant).toISOString()

describe('times as users write them', () => {
  it.each([
    ['2024-07-01', '2024-06-30T22:00:00.000Z'],
    ['2024-01-01T06:30', '2024-01-01T05:30:00.000Z'],
    ['2024-10-27T02:30:00+01:00', '2024-10-27T01:30:00.000Z'],
    ['2100-01-01T00:00:00.123Z', '2100-01-01T00:00:00.123Z'],
  ])('reads %s', (text, expected) => expect(iso(parseInstant(text, berlin))).toBe(expected))

  it.each([
    ['2024-03-31T02:30', /does not exist in Europe\/Berlin/],
    ['2024-10-27T02:30', /happens twice/],
    ['2023-02-29', /is not a time/],
  ])('refuses %s', (text, reason) => expect(() => parseInstant(text, berlin)).toThrow(reason))
})

describe('the local calendar', () => {
  it.each([
    ['2024-03-31T12:00:00Z', 23],
    ['2024-07-01T12:00:00Z', 24],
    ['2024-10-27T12:00:00Z', 25],
  ])('gives the day of %s %i hours', (time, hours) => {
    const { start, end } = bucketOf(Date.parse(time), parseDuration('P1D'), berlin)
    expect((end - start) / 3_600_000).toBe(hours)
  })

  it('ends a month after the 31st on the last day of February', () => {
    const start = parseInstant('2024-01-31', berlin)
    expect(iso(addDuration(start, parseDuration('P1M'), berlin))).toBe('2024-02-28T23:00:00.000Z')
  })
})

it('writes a time as Date does, whichever time it wrote before', () => {
  const start = fc.integer({ min: -80_000_000, max: 80_000_000 }).map((days) => days * 86_400_000)
  const minutes = fc.integer({ min: -1500, max: 1500 }).map((count) => count * 60_000)
  const offset = fc.tuple(minutes, fc.constantFrom(0, 0, 0, 1, -1, 1000, 0.5, -0.5))
  const property = fc.property(fc.oneof(fc.constant(0), start), fc.array(offset), (midnight, offsets) => {
    const times = offsets.map(([whole, rest]) => midnight + whole + rest)
    expect(times.map(formatInstant)).toEqual(times.map(iso))
  })
  fc.assert(property, { seed: 3, numRuns: 500 })
  expect(() => formatInstant(Number.NaN)).toThrow(RangeError)
})
