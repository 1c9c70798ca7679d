import { DAY, HOUR, MINUTE, SECOND, type Zone } from '../../domain/time/zones.ts'

export const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec']
const WEEKDAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat']

// Twelve digits hide the noise of a floating-point sum, and nothing that a meter measures.
const EXACT = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 12 })

export const formatNumber = (value: number): string =>
  Number.isInteger(value) ? value.toLocaleString('en-US') : EXACT.format(value)

/** For overviews: three decimals, or three digits of a smaller number. */
export const formatRounded = (value: number): string =>
  formatNumber(Number(Math.abs(value) < 1 ? value.toPrecision(3) : value.toFixed(3)))

export const counted = (count: number, noun: string): string =>
  `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`

export const sentence = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1)

/** A value from a definition or a tag. */
export const formatValue = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value))

export function formatDay(instant: number, zone: Zone): string {
  const wall = new Date(zone.toWall(instant))
  return `${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]} ${wall.getUTCFullYear()}`
}

export const formatWeekday = (instant: number, zone: Zone): string =>
  WEEKDAYS[new Date(zone.toWall(instant)).getUTCDay()] ?? ''

/** The time of day, with seconds where it has some, and with the offset where the clock showed it twice. */
export function formatClock(instant: number, zone: Zone): string {
  const wall = zone.toWall(instant)
  const clock = new Date(wall).toISOString().slice(11, wall % SECOND ? 23 : wall % MINUTE ? 19 : 16)
  if (zone.instantsOf(wall).length < 2) return clock
  const offset = zone.offsetAt(instant)
  return `${clock} (${offset < 0 ? '-' : '+'}${new Date(Math.abs(offset)).toISOString().slice(11, 16)})`
}

export const formatTime = (instant: number, zone: Zone): string =>
  `${formatDay(instant, zone)}, ${formatClock(instant, zone)}`

/** A half-open span. Whole days are named by their first and last day. */
export function formatSpan(start: number, end: number, zone: Zone): string {
  if (end <= start) return formatTime(start, zone)
  const [first, last] = [formatDay(start, zone), formatDay(end - 1, zone)]
  if (zone.startOfDay(start) === start && zone.startOfDay(end) === end)
    return first === last ? first : `${first} – ${last}`
  return `${formatTime(start, zone)} – ${first === last ? formatClock(end, zone) : formatTime(end, zone)}`
}

const UNITS = [
  [2 * DAY, DAY, 'days'],
  [HOUR, HOUR, 'h'],
  [MINUTE, MINUTE, 'min'],
  [SECOND, SECOND, 's'],
] as const

export function formatElapsed(length: number, decimals = 1): string {
  const [, size, unit] = UNITS.find(([least]) => length >= least) ?? [0, 1, 'ms']
  return `${formatNumber(Number((length / size).toFixed(decimals)))} ${unit}`
}

export function formatBytes(size: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(size, 1)) / 3), 3)
  return `${Number((size / 1000 ** power).toFixed(1))} ${['B', 'kB', 'MB', 'GB'][power]}`
}
