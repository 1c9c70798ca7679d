import { type Duration, parseDuration, usualLengthOf } from '../../domain/time/durations.ts'
import { isLocalTime, parseInstant, type TimeRange } from '../../domain/time/instants.ts'
import { type Zone, zoneCache } from '../../domain/time/zones.ts'

/** An instant: a Date, epoch milliseconds, or RFC 3339 text. */
export type TimeInput = Date | number | string

/** An ISO 8601 duration such as `PT15M`, or milliseconds. */
export type DurationInput = string | number

export type RangeInput =
  | readonly [TimeInput | null | undefined, TimeInput | null | undefined]
  | { start?: TimeInput | null | undefined; end?: TimeInput | null | undefined }
  | { startDatetime?: TimeInput | null | undefined; endDatetime?: TimeInput | null | undefined }

// Shared by every rule in a realm, since learning a zone's offsets costs more than most rules. Rules never hold a Zone.
export const zoneNamed = zoneCache()

/** Epoch milliseconds. Text without an offset is read in `timezone`, and refused if there is none. */
export function toInstant(time: unknown, timezone?: string): number {
  if (typeof time === 'string') {
    const instant = parseInstant(time, zoneNamed(timezone ?? 'UTC'))
    if (timezone || !isLocalTime(time)) return instant
    throw new TypeError(`"${time}" has no offset: add one, or give a timezone`)
  }
  const instant = time instanceof Date ? time.getTime() : time
  if (typeof instant === 'number' && Number.isFinite(instant)) return Math.round(instant)
  throw new TypeError(`${String(time)} is not a time: use a Date, epoch milliseconds or RFC 3339 text`)
}

const BOUND_NAMES = ['0', '1', 'start', 'end', 'startDatetime', 'endDatetime', 'from', 'to']

/** A bound that is left out is that of `fallback`. */
export function toRange(range: RangeInput | null | undefined, fallback: TimeRange, timezone?: string): TimeRange {
  if (range === undefined || range === null) return fallback
  if (typeof range !== 'object' || range instanceof Date) throw new TypeError('a range is {start, end} or [start, end]')
  const bounds: Record<string, unknown> = Object.fromEntries(Object.entries(range))
  const keys = Object.keys(bounds)
  if (keys.length > 0 && !keys.some((key) => BOUND_NAMES.includes(key))) {
    throw new TypeError(`a range is {start, end} or [start, end], not {${keys.slice(0, 4).join(', ')}}`)
  }
  const start = bounds[0] ?? bounds.start ?? bounds.startDatetime ?? bounds.from ?? fallback.start
  const end = bounds[1] ?? bounds.end ?? bounds.endDatetime ?? bounds.to ?? fallback.end
  return { start: toInstant(start, timezone), end: toInstant(end, timezone) }
}

const SHORT_DURATION = /^(-?)(\d*)\s*(min|h|d|w)$/i
const SHORT_UNITS: Record<string, string> = { min: 'PT#M', h: 'PT#H', d: 'P#D', w: 'P#W' }

/** Also reads a leading minus, and pandas' `15min`, `1h`, `1D` and `1W`. */
export function toDuration(duration: DurationInput): Duration {
  if (typeof duration === 'number' && Number.isFinite(duration)) return { months: 0, days: 0, millis: duration }
  const text = String(duration).replace(
    SHORT_DURATION,
    (_, sign: string, count: string, unit: string) =>
      sign + SHORT_UNITS[unit.toLowerCase()]?.replace('#', count || '1'),
  )
  const parsed = parseDuration(text.replace(/^-/, ''))
  if (!parsed) throw new TypeError(`"${duration}" is not a duration: write one such as PT15M or P1D`)
  return text.startsWith('-') ? { months: -parsed.months, days: -parsed.days, millis: -parsed.millis } : parsed
}

/** The usual length in milliseconds: a day is 24 hours and a month 31 days. */
export function toMillis(duration: DurationInput): number {
  return usualLengthOf(toDuration(duration))
}

/** The zone in which to apply `duration`. Days and months depend on it, so for them it must be known. */
export function zoneFor(duration: Duration, timezone: string | undefined): Zone {
  if (timezone === undefined && (duration.days !== 0 || duration.months !== 0)) {
    throw new TypeError('days and months need a time zone: pass {timezone: this.datasource.timezone}')
  }
  return zoneNamed(timezone ?? 'UTC')
}

export interface LocalTime {
  /** `YYYY-MM-DD` */
  date: string
  year: number
  /** 1 to 12 */
  month: number
  day: number
  /** 1 for Monday to 7 for Sunday */
  weekday: number
  hour: number
  minute: number
}

/** What the clock and the calendar showed at `time`. */
export function localTime(time: TimeInput, timezone: string): LocalTime {
  const wall = new Date(zoneNamed(timezone).toWall(toInstant(time, timezone)))
  return {
    date: wall.toISOString().slice(0, 10),
    year: wall.getUTCFullYear(),
    month: wall.getUTCMonth() + 1,
    day: wall.getUTCDate(),
    weekday: wall.getUTCDay() || 7,
    hour: wall.getUTCHours(),
    minute: wall.getUTCMinutes(),
  }
}
