import { bucketOf, type Duration } from '../../domain/time/durations.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { DAY, HOUR, MINUTE, SECOND, type Zone } from '../../domain/time/zones.ts'
import { formatClock, formatDay } from '../layout/wording.ts'

const millis = (unit: number, counts: number[]): Duration[] =>
  counts.map((count) => ({ months: 0, days: 0, millis: count * unit }))

const STEPS: Duration[] = [
  ...millis(1, [10, 100]),
  ...millis(SECOND, [1, 5, 15]),
  ...millis(MINUTE, [1, 5, 15, 30]),
  ...millis(HOUR, [1, 2, 3, 6, 12]),
  ...[1, 2, 3, 7, 14].map((days) => ({ months: 0, days, millis: 0 })),
  ...[1, 3, 6, 12, 24, 60, 240, 1200].map((months) => ({ months, days: 0, millis: 0 })),
]

/** At most `most` round times of the zone's own calendar. */
export function ticksOf({ start, end }: TimeRange, most: number, zone: Zone): number[] {
  const step = STEPS.find(({ months, days, millis }) => (months * 30 + days) * DAY + millis >= (end - start) / most)
  const ticks: number[] = []
  for (let time = start - 1; step && ticks.length <= 2 * most; ) {
    time = Math.max(bucketOf(time, step, zone).end, time + 1)
    if (time > end) break
    ticks.push(time)
  }
  return ticks
}

export function labelsOf(ticks: number[], zone: Zone): string[] {
  const isMonthly =
    ticks.length > 1 &&
    ticks.every((tick) => zone.toWall(tick) % DAY === 0 && new Date(zone.toWall(tick)).getUTCDate() === 1)
  return ticks.map((tick) => {
    if (zone.startOfDay(tick) !== tick) return formatClock(tick, zone).replace(' ', '\n')
    const [day, month, year] = formatDay(tick, zone).split(' ')
    return isMonthly ? `${month} ${year}` : `${day} ${month}`
  })
}
