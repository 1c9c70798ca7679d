import { bucketOf, CALENDAR_PERIODS, type Duration, formatLength } from '../time/durations.ts'
import type { TimeRange } from '../time/instants.ts'
import { DAY, HOUR, type Zone } from '../time/zones.ts'

const WEEK = 7 * DAY
const MONTH = 31 * DAY

/** Quarters, half-years and years. */
const SEASONS = CALENDAR_PERIODS.filter(({ months }) => months > 0 && months % 3 === 0)

/** One length for all intervals of a kind: days of 23 to 25 hours are days, and 28 to 31 days are a month. */
export function nominalLength(length: number): number {
  if (length < DAY - HOUR) return length
  if (length <= DAY + HOUR) return DAY
  if (Math.abs(length - WEEK) <= HOUR) return WEEK
  const season = SEASONS.find(({ fewest, most }) => length >= fewest * DAY - HOUR && length <= most * DAY + HOUR)
  if (season) return season.months * MONTH
  return length >= 28 * DAY - HOUR ? MONTH : length
}

const CALENDAR = new Map<number, Duration & { name: string }>([
  [DAY, { name: 'P1D', months: 0, days: 1, millis: 0 }],
  [WEEK, { name: 'P1W', months: 0, days: 7, millis: 0 }],
  [MONTH, { name: 'P1M', months: 1, days: 0, millis: 0 }],
  ...SEASONS.map(({ months }) => [months * MONTH, { name: `P${months}M`, months, days: 0, millis: 0 }] as const),
])

export function formatNominal(length: number): string {
  return length === 0 ? 'instants' : (CALENDAR.get(length)?.name ?? formatLength(length))
}

export function followsCalendar(length: number): boolean {
  return CALENDAR.has(length)
}

/**
 * The intervals of a result at one nominal length. Days and longer follow the calendar of `zone`; shorter ones line up
 * with `anchor`, the start of any reading of that length.
 */
export function gridOf(length: number, anchor: number, zone: Zone): (time: number) => TimeRange {
  const calendar = CALENDAR.get(length)
  if (calendar) return (time) => bucketOf(time, calendar, zone)
  return (time) => {
    const start = anchor + Math.floor((time - anchor) / length) * length
    return { start, end: start + length }
  }
}
