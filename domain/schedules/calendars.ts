import { Refusal } from '../errors.ts'
import { DAY, HOUR, MINUTE, Zone } from '../time/zones.ts'
import type { Cron } from './cron.ts'
import { END_OF_SCHEDULES, minutesOn, namesHours } from './fire-times.ts'

const MONTHS = [
  'JANUARY',
  'FEBRUARY',
  'MARCH',
  'APRIL',
  'MAY',
  'JUNE',
  'JULY',
  'AUGUST',
  'SEPTEMBER',
  'OCTOBER',
  'NOVEMBER',
  'DECEMBER',
] as const
const WEEKDAYS = ['SUNDAY', 'MONDAY', 'TUESDAY', 'WEDNESDAY', 'THURSDAY', 'FRIDAY', 'SATURDAY'] as const

const FIRST_YEAR = 2020

/** Temporal's CalendarSpec; a field that is left out of the date matches any. */
export interface Calendar {
  second: number[]
  minute: number[]
  hour: number[]
  month: (typeof MONTHS)[number][]
  dayOfMonth?: number[]
  dayOfWeek?: (typeof WEEKDAYS)[number][]
  year?: number[]
}

/** The local midnights of the days on which the clock may go forward. */
function daysOfSkips(zone: Zone): number[] {
  const days: number[] = []
  for (let week = Date.UTC(FIRST_YEAR, 0, 1); week < END_OF_SCHEDULES - 9 * DAY; week += 7 * DAY) {
    if (zone.offsetAt(week) >= zone.offsetAt(week + 7 * DAY)) continue
    let day = week
    while (zone.offsetAt(day + DAY) === zone.offsetAt(week)) day += DAY
    days.push(day - DAY, day, day + DAY)
  }
  return days
}

/** Temporal never fires at a time that the clock skips, so each such time gets a dated entry after the skip. */
function afterSkips(cron: Cron, zone: Zone): Calendar[] {
  const calendars = new Map<string, Calendar & { year: number[] }>()
  for (const midnight of daysOfSkips(zone)) {
    const skipped = minutesOn(cron, midnight).filter((wall) => zone.instantsOf(wall).length === 0)
    const moved = skipped.map((wall) => zone.toWall(zone.fromWall(wall)))
    for (const hour of new Set(moved.map((wall) => wall - (wall % HOUR)))) {
      const date = new Date(hour)
      const calendar = {
        second: cron.seconds,
        minute: moved.filter((wall) => wall >= hour && wall < hour + HOUR).map((wall) => (wall - hour) / MINUTE),
        hour: [date.getUTCHours()],
        dayOfMonth: [date.getUTCDate()],
        month: MONTHS.slice(date.getUTCMonth(), date.getUTCMonth() + 1),
      }
      const key = JSON.stringify(calendar)
      calendars.set(key, { ...calendar, year: [...(calendars.get(key)?.year ?? []), date.getUTCFullYear()] })
    }
  }
  return [...calendars.values()]
}

/** Temporal knows only the names of the tz database, in their exact case. */
export function temporalZoneName(timezone: string): string {
  if (!/^(?:UTC|GMT)?[+-]/.test(timezone))
    return new Intl.DateTimeFormat('en', { timeZone: timezone }).resolvedOptions().timeZone
  const hours = new Zone(timezone).offsetAt(0) / HOUR
  if (!Number.isInteger(hours) || hours < -12)
    throw new Refusal(`timezone: for a schedule, name the zone of ${timezone}, such as Asia/Kolkata`)
  return `Etc/GMT${hours > 0 ? '-' : '+'}${Math.abs(hours)}`
}

/** A cron expression as the spec of a Temporal Schedule, whose own cron syntax differs. See `tickOf` for the firings. */
export function toScheduleSpec(cron: Cron, timezone: string): { calendars: Calendar[]; timezone: string } {
  const times = {
    second: cron.seconds,
    minute: cron.minutes,
    hour: cron.hours,
    month: MONTHS.filter((_, index) => cron.months.includes(index + 1)),
  }
  const byDate = { ...times, dayOfMonth: cron.daysOfMonth }
  const byWeekday = { ...times, dayOfWeek: WEEKDAYS.filter((_, index) => cron.daysOfWeek.includes(index)) }
  const regular = cron.eitherDay ? [byDate, byWeekday] : [{ ...byDate, ...byWeekday }]
  return {
    calendars: [...regular, ...(namesHours(cron) ? afterSkips(cron, new Zone(timezone)) : [])],
    timezone: temporalZoneName(timezone),
  }
}
