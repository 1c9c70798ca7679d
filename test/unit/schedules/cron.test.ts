import { describe, expect, it } from 'vitest'
import { parseCron } from '../../../domain/schedules/cron.ts'
import { listFireTimes, tickOf } from '../../../domain/schedules/fire-times.ts'
import { rangeOfWindow } from '../../../domain/schedules/window.ts'
import { Zone } from '../../../domain/time/zones.ts'

const short = (time) => new Date(time).toISOString().slice(5, 19).replace(/:00$/, '')

describe('fire times', () => {
  it.each([
    [
      'a weekend',
      '0/30 0 0 ? * SAT-SUN',
      'UTC',
      '2024-06-01T00:00:00Z',
      '06-01T00:00:30 06-02T00:00 06-02T00:00:30 06-08T00:00',
    ],
    ['either day field of five', '0 0 13 * FRI', 'UTC', '2024-08-08', '08-09T00:00 08-13T00:00 08-16T00:00'],
    ['both day fields of six', '0 0 0 13 * FRI', 'UTC', '2024-01-01', '09-13T00:00 12-13T00:00'],
    [
      'a step that reaches Sunday as 7',
      '0 0 0 * * 1/2',
      'UTC',
      '2024-06-03',
      '06-05T00:00 06-07T00:00 06-09T00:00 06-10T00:00',
    ],
    ['seconds that start again', '0/15 * 1 * * *', 'UTC', '2024-06-03T00:00:20Z', '06-03T01:00 06-03T01:00:15'],
    ['a skipped time, once', '30 2 * * *', 'Europe/Berlin', '2024-03-30', '03-30T01:30 03-31T01:30 04-01T00:30'],
    ['a repeated time, once', '30 2 * * *', 'Europe/Berlin', '2024-10-26', '10-26T00:30 10-27T00:30 10-28T01:30'],
    ['a skipped midnight', '@daily', 'America/Santiago', '2024-09-07', '09-07T04:00 09-08T04:00 09-09T03:00'],
    [
      'every hour of a long day',
      '0 * * * *',
      'Europe/Berlin',
      '2024-10-26T23:30:00Z',
      '10-27T00:00 10-27T01:00 10-27T02:00',
    ],
  ])('cover %s', (_, cron, zone, after, expected) => {
    const times = listFireTimes(parseCron(cron), new Zone(zone), {
      after: Date.parse(after),
      limit: expected.split(' ').length,
    })
    expect(times.map(short).join(' ')).toBe(expected)
  })

  it.each([
    ['61 * * * *', 'the minute "61" is not within 0-59'],
    ['* * * *', 'has 4 fields'],
    ['0 0 0 L * *', 'the day of month "L"'],
    ['0 0 0 * * MON#2', 'the day of week "MON#2"'],
    ['? * * * * *', 'the second "?"'],
    ['0 0 0 * * FRI-MON', 'ends before it starts'],
  ])('are refused for %s', (cron, reason) => expect(() => parseCron(cron)).toThrow(reason))
})

it.each([
  ['30 2 * * *', '10-27T00:30 10-27T00:30'],
  ['30 * * * *', '10-27T00:30 10-27T01:30'],
])('takes both showings of a repeated time as the ticks of %s', (cron, expected) => {
  const showings = ['2024-10-27T02:30:00+02:00', '2024-10-27T02:30:00+01:00'].map(Date.parse)
  expect(showings.map((time) => short(tickOf(parseCron(cron), new Zone('Europe/Berlin'), time))).join(' ')).toBe(
    expected,
  )
})

describe('the window of a tick', () => {
  it.each([
    ['P1D', '2024-10-28T01:30:00Z', '10-26T22:00 10-27T23:00'],
    ['P1D', '2024-04-01T00:30:00Z', '03-30T23:00 03-31T22:00'],
    ['P1M', '2024-04-03T04:00:00Z', '02-29T23:00 03-31T22:00'],
    ['PT1H', '2024-06-01T10:05:00Z', '06-01T09:00 06-01T10:00'],
    [{ length: 'P3D', offset: 'P1D' }, '2024-06-10T04:00:00Z', '06-05T22:00 06-08T22:00'],
    [{ length: 'P1W', align: 'P1W' }, '2024-06-12T04:00:00Z', '06-02T22:00 06-09T22:00'],
  ])('%j at %s in Berlin', (window, time, expected) => {
    const { start, end } = rangeOfWindow(window, Date.parse(time), new Zone('Europe/Berlin'))
    expect(`${short(start)} ${short(end)}`).toBe(expected)
  })
})
