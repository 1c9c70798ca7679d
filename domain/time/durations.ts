import { DAY, HOUR, MINUTE, SECOND, type Zone } from './zones.ts'

/** An ISO 8601 duration. Months and days follow a zone's calendar; `millis` is elapsed time. */
export interface Duration {
  months: number
  days: number
  millis: number
}

/** The longest that a run may wait before it starts. */
export const MAX_COUNTDOWN_SECONDS = 366 * 24 * 3600

const DURATION =
  /^P(?=.)(?:(\d{1,3})Y)?(?:(\d{1,4})M)?(?:(\d{1,4})W)?(?:(\d{1,5})D)?(?:T(?=.)(?:(\d{1,6})H)?(?:(\d{1,8})M)?(?:(\d{1,10}(?:\.\d{1,3})?)S)?)?$/

export function parseDuration(text: string): Duration | undefined {
  const match = DURATION.exec(text)
  if (!match) return undefined
  const part = (index: number): number => Number(match[index] ?? 0)
  return {
    months: part(1) * 12 + part(2),
    days: part(3) * 7 + part(4),
    millis: part(5) * HOUR + part(6) * MINUTE + Math.round(part(7) * SECOND),
  }
}

/** An elapsed length in milliseconds as an ISO 8601 duration, such as `PT15M` or `PT25H`. */
export function formatLength(length: number): string {
  const hours = Math.floor(length / HOUR)
  const minutes = Math.floor((length % HOUR) / MINUTE)
  const seconds = (length % MINUTE) / SECOND
  return `PT${hours ? `${hours}H` : ''}${minutes ? `${minutes}M` : ''}${seconds || !length ? `${seconds}S` : ''}`
}

/** A duration as ISO 8601 writes it, such as `P3M` or `PT15M`. */
export function formatDuration({ months, days, millis }: Duration): string {
  if (months + days === 0) return formatLength(millis)
  const dayPart = days % 7 === 0 ? `${days / 7}W` : `${days}D`
  return `P${months ? `${months}M` : ''}${days ? dayPart : ''}${millis ? formatLength(millis).slice(1) : ''}`
}

/** The usual length in milliseconds: a day is 24 hours and a month 31 days. */
export function usualLengthOf({ months, days, millis }: Duration): number {
  return (months * 31 + days) * DAY + millis
}

/** The periods that meters are read and billed in, with the fewest and the most days that each has. */
export const CALENDAR_PERIODS = [
  { months: 0, days: 1, fewest: 1, most: 1 },
  { months: 0, days: 7, fewest: 7, most: 7 },
  { months: 1, days: 0, fewest: 28, most: 31 },
  { months: 2, days: 0, fewest: 59, most: 62 },
  { months: 3, days: 0, fewest: 89, most: 92 },
  { months: 4, days: 0, fewest: 120, most: 123 },
  { months: 6, days: 0, fewest: 181, most: 184 },
  { months: 12, days: 0, fewest: 365, most: 366 },
] as const

/** The duration that a stored length or a spacing stands for: 23 to 25 hours are a day, and 89 to 92 days a quarter. */
export function durationOfLength(length: number): Duration {
  const period = CALENDAR_PERIODS.find(
    ({ fewest, most }) => length >= fewest * DAY - HOUR && length <= most * DAY + HOUR,
  )
  return period ? { months: period.months, days: period.days, millis: 0 } : { months: 0, days: 0, millis: length }
}

/** Moves `instant` by `times` durations; the 31st plus a month is the last day of a shorter month. */
export function addDuration(instant: number, duration: Duration, zone: Zone, times = 1): number {
  if (duration.months === 0 && duration.days === 0) return instant + duration.millis * times
  const wall = new Date(zone.toWall(instant))
  const dayOfMonth = wall.getUTCDate()
  wall.setUTCMonth(wall.getUTCMonth() + duration.months * times)
  if (wall.getUTCDate() !== dayOfMonth) wall.setUTCDate(0)
  return zone.fromWall(wall.getTime() + duration.days * times * DAY) + duration.millis * times
}

const FIRST_MONDAY = 4 * DAY

const floorTo = (value: number, step: number): number => Math.floor(value / step) * step

/** Whether `duration` can tile the calendar: only months, only days, or a time that divides a day. */
export function isBucket({ months, days, millis }: Duration): boolean {
  const parts = [months, days, millis].filter((part) => part > 0).length
  return parts === 1 && (millis === 0 || DAY % millis === 0)
}

/**
 * The bucket of the local calendar that holds `instant`. Weeks start on Monday. Buckets of up to an hour keep their
 * length, so the repeated autumn hour is two buckets; longer ones follow the clock, so a day may last 23 or 25 hours.
 */
export function bucketOf(instant: number, bucket: Duration, zone: Zone): { start: number; end: number } {
  const wall = zone.toWall(instant)
  if (bucket.months > 0) {
    const date = new Date(wall)
    const month = floorTo(date.getUTCFullYear() * 12 + date.getUTCMonth() - 1970 * 12, bucket.months)
    return { start: zone.fromWall(Date.UTC(1970, month)), end: zone.fromWall(Date.UTC(1970, month + bucket.months)) }
  }
  const step = bucket.days * DAY + bucket.millis
  const origin = bucket.days > 0 && bucket.days % 7 === 0 ? FIRST_MONDAY : 0
  const wallStart = origin + floorTo(wall - origin, step)
  if (step <= HOUR) return { start: instant - (wall - wallStart), end: instant - (wall - wallStart) + step }
  return { start: zone.fromWall(wallStart), end: zone.fromWall(wallStart + step) }
}
