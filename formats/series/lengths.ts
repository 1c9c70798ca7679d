import {
  addDuration,
  type Duration,
  durationOfLength,
  formatLength,
  parseDuration,
} from '../../domain/time/durations.ts'
import { DAY, HOUR, MINUTE, SECOND, type Zone } from '../../domain/time/zones.ts'
import { wordsOf } from '../cells/words.ts'

/** The length of an interval in one number: milliseconds when positive, calendar days or months when negative. */
export type Length = number

const MONTHS_FROM = 1_000_000
export const ONE_DAY: Length = -1
export const ONE_WEEK: Length = -7
export const ONE_MONTH: Length = -MONTHS_FROM - 1

function lengthOf({ months, days, millis }: Duration): Length | undefined {
  if (months > 0) return days + millis === 0 ? -MONTHS_FROM - months : undefined
  return days > 0 && millis === 0 ? -days : days * DAY + millis || undefined
}

const NAMED: readonly (readonly [RegExp, Length])[] = [
  [/^(?:qh|quarter ?hour\w*|viertelstund\w*|kwartier|kvart\w*)$/, 15 * MINUTE],
  [/^(?:hh|half ?hour\w*)$/, 30 * MINUTE],
  [/^(?:h|hour|hourly|stunde|stundlich|uur|time|timme|tunti)$/, HOUR],
  [/^(?:d|day|daily|tag|taglich|dag)$/, ONE_DAY],
  [/^(?:month|monthly|monat|maand)$/, ONE_MONTH],
]

/** Reads `PT15M`, `15 min`, `1 h`, `00:30:00` or `hourly`. */
export function readLength(text: string): Length | undefined {
  const duration = parseDuration(text.toUpperCase())
  if (duration) return lengthOf(duration)
  const clock = /^(\d\d?):(\d\d)(?::(\d\d))?$/.exec(text)
  if (clock) return Number(clock[1]) * HOUR + Number(clock[2]) * MINUTE + Number(clock[3] ?? 0) * SECOND || undefined
  const [, count, unit = ''] = /^(\d{1,7}) ?-?(s|sec\w*|m|min\w*|h|hours?|d|days?)\.?$/i.exec(text) ?? []
  if (count === undefined) return NAMED.find(([pattern]) => pattern.test(wordsOf(text)))?.[1]
  const sizes = new Map(Object.entries({ s: SECOND, m: MINUTE, h: HOUR, d: ONE_DAY }))
  const length = Number(count) * (sizes.get(unit.charAt(0).toLowerCase()) ?? 0)
  return length > -MONTHS_FROM && length !== 0 ? length : undefined
}

/** Moves `instant` by `times` lengths on the calendar of `zone`. */
export function addLength(instant: number, length: Length, zone: Zone, times = 1): number {
  if (length > 0) return instant + length * times
  const [months, days] = isMonths(length) ? [-length - MONTHS_FROM, 0] : [0, -length]
  return addDuration(instant, { months, days, millis: 0 }, zone, times)
}

export function describeLength(length: Length): string {
  if (length > 0) return formatLength(length)
  return isMonths(length) ? `P${-length - MONTHS_FROM}M` : `P${-length}D`
}

/** The calendar length that an elapsed time stands for, where it is about a day, a week or some months. */
export function calendarLengthOf(elapsed: number): Length | undefined {
  if (elapsed < DAY - HOUR) return undefined
  const duration = durationOfLength(elapsed)
  return duration.millis === 0 ? lengthOf(duration) : undefined
}

export function isMonths(length: Length): boolean {
  return length < -MONTHS_FROM
}
