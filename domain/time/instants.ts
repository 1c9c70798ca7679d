import { Refusal } from '../errors.ts'
import { HOUR, MINUTE, type Zone } from './zones.ts'

/** Readings lie in `[0, END_OF_TIME)`: ClickHouse's Date type ends in 2149. */
export const END_OF_TIME = Date.UTC(2149, 0, 1)

/** A half-open range of epoch milliseconds. */
export interface TimeRange {
  start: number
  end: number
}

export const ALL_TIME: Readonly<TimeRange> = Object.freeze({ start: 0, end: END_OF_TIME })

/** The nearest time at which a range of readings can start or end. */
export function clampTime(instant: number): number {
  return Math.min(Math.max(instant, 0), END_OF_TIME)
}

const TIME_TEXT =
  /^(\d{4})-(\d\d)-(\d\d)(?:[Tt ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?(?:([Zz])|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?)?$/

interface WrittenTime {
  wall: number
  offset: number | undefined
  dateOnly: boolean
}

function readTime(text: string): WrittenTime | undefined {
  const match = TIME_TEXT.exec(text)
  if (!match) return undefined
  const [, year, month, day, hour, minute = '00', second = '00', fraction = '', utc, sign, hours, minutes = 0] = match
  const clock = `${year}-${month}-${day}T${hour ?? '00'}:${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}Z`
  const wall = Date.parse(clock)
  // Date.parse turns 30 February into March.
  if (Number.isNaN(wall) || new Date(wall).getUTCDate() !== Number(day)) return undefined
  const signed = sign ? (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE) : undefined
  return { wall, offset: utc ? 0 : signed, dateOnly: hour === undefined }
}

export const TIME_FORMS = 'RFC 3339 (2024-03-01T00:00:00+01:00), or a date or date-time without an offset'

export function isTimeText(text: string): boolean {
  return readTime(text) !== undefined
}

/**
 * Reads RFC 3339, or a date or date-time without an offset in `zone`. A local time that the clock skipped or showed
 * twice is refused, naming `place`, since either guess could move a reading.
 */
export function parseInstant(text: string, zone: Zone, place = 'time'): number {
  const time = readTime(text)
  if (!time) throw new Refusal(`${place}: "${text}" is not a time; write ${TIME_FORMS}`)
  if (time.offset !== undefined) return time.wall - time.offset
  if (time.dateOnly) return zone.fromWall(time.wall)
  const [first, second] = zone.instantsOf(time.wall)
  if (first === undefined) throw new Refusal(`${place}: ${text} does not exist in ${zone.name}; the clock skipped it`)
  if (second !== undefined) throw new Refusal(`${place}: ${text} happens twice in ${zone.name}; add the offset`)
  return first
}

/** Whether the instant that `text` means depends on a time zone. */
export function isLocalTime(text: string): boolean {
  return readTime(text)?.offset === undefined
}

/** Reads optional bounds into a range; `names` are the fields to blame. */
export function parseRange(
  bounds: { start?: string | undefined; end?: string | undefined },
  zone: Zone,
  names: readonly [string, string] = ['start', 'end'],
): TimeRange {
  const start = bounds.start === undefined ? 0 : parseInstant(bounds.start, zone, names[0])
  const end = bounds.end === undefined ? END_OF_TIME : parseInstant(bounds.end, zone, names[1])
  if (bounds.start !== undefined && bounds.end !== undefined && end < start) {
    throw new Refusal(`${names[1]} (${bounds.end}) is before ${names[0]} (${bounds.start})`)
  }
  return { start: clampTime(start), end: clampTime(end) }
}

/** By minute of the day. It is filled as it is used, since every workflow loads this module anew. */
const clockTexts: string[] = []
let lastDay = { start: 0, text: '1970-01-01T' }

/** As `toISOString`, which is slow. The times of a series are mostly whole minutes of the same day as the last. */
export function formatInstant(instant: number): string {
  const clock = clockTexts[(instant - lastDay.start) / MINUTE]
  if (clock) return lastDay.text + clock
  const date = new Date(instant)
  const text = date.toISOString()
  lastDay = { start: date.setUTCHours(0, 0, 0, 0), text: text.slice(0, text.indexOf('T') + 1) }
  if (instant % MINUTE === 0) clockTexts[(instant - lastDay.start) / MINUTE] = text.slice(lastDay.text.length)
  return text
}

export function formatInstantOrNull(instant: number | null): string | null {
  return instant === null ? null : formatInstant(instant)
}

/** The time of a version, which counts microseconds. It is rounded up, so that `asOf` that time includes the version. */
export function formatVersion(version: number): string {
  return formatInstant(Math.ceil(version / 1000))
}

/** The newest version that was stored at a time. */
export function versionAsOf(text: string | undefined, zone: Zone): number | undefined {
  return text === undefined ? undefined : clampTime(parseInstant(text, zone, 'asOf')) * 1000
}
