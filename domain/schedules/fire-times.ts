import { DAY, HOUR, MINUTE, SECOND, type Zone } from '../time/zones.ts'
import type { Cron } from './cron.ts'

/** Temporal's calendars end with the year 2100. */
export const END_OF_SCHEDULES = Date.UTC(2101, 0, 1)

/**
 * A schedule that names hours keeps to the clock face: a time that the clock skips fires just after the skip, and one
 * that it repeats fires once. One for every hour keeps to elapsed time, and needs neither.
 */
export function namesHours(cron: Cron): boolean {
  return cron.hours.length < 24
}

function matchesDay({ months, daysOfMonth, daysOfWeek, eitherDay }: Cron, midnight: number): boolean {
  const date = new Date(midnight)
  const days = [daysOfMonth.includes(date.getUTCDate()), daysOfWeek.includes(date.getUTCDay())]
  return months.includes(date.getUTCMonth() + 1) && (eitherDay ? days.some(Boolean) : days.every(Boolean))
}

/** The clock readings on the day of `midnight` at whose minute the schedule fires. */
export function minutesOn(cron: Cron, midnight: number): number[] {
  if (!matchesDay(cron, midnight)) return []
  return cron.hours.flatMap((hour) => cron.minutes.map((minute) => midnight + hour * HOUR + minute * MINUTE))
}

/** The times at which a schedule fires after `after`, in order. */
export function* fireTimes(cron: Cron, zone: Zone, after: number): Iterable<number> {
  let last = after
  for (let midnight = Math.floor(zone.toWall(after) / DAY - 1) * DAY; midnight < END_OF_SCHEDULES; midnight += DAY) {
    const minutes = minutesOn(cron, midnight).flatMap((wall) =>
      namesHours(cron) ? zone.fromWall(wall) : zone.instantsOf(wall),
    )
    for (const minute of minutes.filter((start) => start + MINUTE > last).sort((a, b) => a - b)) {
      for (const second of cron.seconds) {
        if (minute + second * SECOND <= last) continue
        last = minute + second * SECOND
        yield last
      }
    }
  }
}

/** The first `limit` fire times after `after` and before `end`. */
export function listFireTimes(
  cron: Cron,
  zone: Zone,
  { after, end = END_OF_SCHEDULES, limit }: { after: number; end?: number; limit: number },
): number[] {
  const times: number[] = []
  for (const time of fireTimes(cron, zone, after)) {
    if (time >= end || times.length >= limit) break
    times.push(time)
  }
  return times
}

/** The tick that a firing of Temporal's belongs to. It may fire at either showing of a repeated time, or both. */
export function tickOf(cron: Cron, zone: Zone, firedAt: number): number {
  return namesHours(cron) ? zone.fromWall(zone.toWall(firedAt)) : firedAt
}
