import { isTimeText } from '../../domain/time/instants.ts'
import { DAY } from '../../domain/time/zones.ts'
import { declare } from './settings.ts'

export const HOLIDAYS = declare({
  holidays: { type: 'array', default: [], description: 'Local dates (2024-12-25) that count as Sundays' },
})

export const SATURDAY = 5
export const SUNDAY = 6

/** Gives the weekday, 0 for Monday, of a local day counted from 1970-01-01. A holiday is a Sunday. */
export type Weekdays = (day: number) => number

export function weekdaysWith(holidays: readonly unknown[]): Weekdays {
  const days = new Set(
    holidays.map((date) => {
      if (typeof date === 'string' && date.length === 10 && isTimeText(date)) return Date.parse(date) / DAY
      throw new TypeError(`holidays: ${JSON.stringify(date)} is not a date such as 2024-12-25`)
    }),
  )
  return (day) => (days.has(day) ? SUNDAY : (((day + 3) % 7) + 7) % 7)
}

/** Working day, Saturday or Sunday. */
export function dayType(weekday: number): number {
  return weekday < SATURDAY ? 0 : weekday
}
