import type { DateOrder } from '../../domain/ingestion/options.ts'
import { DAY, HOUR, MINUTE, SECOND } from '../../domain/time/zones.ts'
import { monthOf } from './months.ts'

/** A time as written: any of a day, a clock time and an offset, all in milliseconds. */
export interface Stamp {
  /** Midnight of the day, as if in UTC. */
  day?: number | undefined
  clock?: number | undefined
  offset?: number | undefined
  /** Only a month was written. */
  isMonth?: boolean | undefined
}

const MAX_STAMP_LENGTH = 100

const ZONE_HOURS = new Map(
  Object.entries({
    ...{ z: 0, utc: 0, gmt: 0, wet: 0, west: 1, bst: 1, cet: 1, cest: 2, mez: 1, mesz: 2, eet: 2, eest: 3 },
    ...{ est: -5, edt: -4, cst: -6, cdt: -5, mst: -7, mdt: -6, pst: -8, pdt: -7, akst: -9, akdt: -8, hst: -10 },
    ...{ awst: 8, acst: 9.5, acdt: 10.5, aest: 10, aedt: 11, nzst: 12, nzdt: 13, jst: 9 },
  }),
)

const YEAR_FIRST = /^(\d{4}) ?[-/.年] ?(\d{1,2}) ?[-/.月] ?(\d{1,2})[.日]?(?!\d)/
const NUMERIC = /^(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?![\d])(?:\.(?!\d))?/
const DAY_NAME_YEAR =
  /^(\d{1,2})(?:st|nd|rd|th|er)?[-/. ]{0,2}(?:de |of )?(\p{L}{3,})[-/., ]{0,2}(?:de )?(\d{4}|\d\d(?![\d:]))/u
const NAME_DAY_YEAR = /^(\p{L}{3,})[-/. ]{1,2}(\d{1,2})(?:st|nd|rd|th)?[-/, ]{1,2}(\d{4}|\d\d(?![\d:]))/u
const YEAR_NAME_DAY = /^(\d{4})[-/. ]{1,2}(\p{L}{3,})[-/. ]{1,2}(\d{1,2})(?!\d)\.?/u
const COMPACT = /^((?:19|20|21)\d\d)(\d\d)(\d\d)(?=$|\D|\d{2}$|\d{4}(?:\d\d)?(?!\d))/
const MONTH_ONLY = /^(?:(\d{4})[-/](\d\d)|(\d{1,2})[-/.](\d{4})|(\p{L}{3,})[-. ]{1,2}(\d{4}))$/u
const WEEKDAY = /^[\p{L}-]{2,14}\.?,? /u
/** A dash comes before seconds only in `10-30-15`: in `10:30-05:00` it starts an offset or an end. */
const CLOCK =
  /^(\d{1,2})(?:[:.h-]?(\d\d|(?<=:)\d(?= ?[ap]m$))(?:(?:[:.]?|(?<=-\d\d)-)(\d\d)(?:[.,:](\d{1,9}))?)?)? ?(?:([ap])\.? ?m\.?(?![a-z])|uhr|hrs?|h(?![a-z]))?/
const OFFSET = /^(?:utc|gmt)? ?([+-])(\d{1,2})(?::?([0-5]\d))?(?: [a-z]{3,4})?$/

/** Midnight of a date as if in UTC, unless the calendar has no such day. */
export function dayOf(year: number, month: number, day: number): number | undefined {
  if (month < 1 || month > 12 || day < 1 || year < 100) return undefined
  const time = Date.UTC(year, month - 1, day)
  return day <= 28 || time < Date.UTC(year, month, 1) ? time : undefined
}

function fullYear(text = ''): number {
  const year = Number(text)
  return text.length > 2 ? year : year + (year < 70 ? 2000 : 1900)
}

function readDate(text: string, order: DateOrder): { day: number | undefined; rest: string } | undefined {
  let match: RegExpExecArray | null
  const found = (year: number, month: number | undefined, day: string | undefined): ReturnType<typeof readDate> =>
    month === undefined ? undefined : { day: dayOf(year, month, Number(day)), rest: text.slice(match?.[0].length) }
  match = YEAR_FIRST.exec(text) ?? COMPACT.exec(text)
  if (match) return found(Number(match[1]), Number(match[2]), match[3])
  match = NUMERIC.exec(text)
  if (match) {
    const [, first, , second, third = ''] = match
    if (order === 'ymd') return third.length === 2 ? found(fullYear(first), Number(second), third) : undefined
    return found(fullYear(third), Number(order === 'dmy' ? second : first), order === 'dmy' ? first : second)
  }
  match = DAY_NAME_YEAR.exec(text)
  if (match) return found(fullYear(match[3]), monthOf(match[2] ?? ''), match[1])
  match = NAME_DAY_YEAR.exec(text)
  if (match) return found(fullYear(match[3]), monthOf(match[1] ?? ''), match[2])
  match = YEAR_NAME_DAY.exec(text)
  return match ? found(Number(match[1]), monthOf(match[2] ?? ''), match[3]) : undefined
}

/** Reads `Z`, `+01:00`, `UTC+1` or a common abbreviation. */
export function readOffset(text: string): number | undefined {
  const bare = text
    .toLowerCase()
    .replace(/\[[\w/+-]+\]$|[()]/g, '')
    .trim()
  const hours = ZONE_HOURS.get(bare)
  if (hours !== undefined) return hours * HOUR
  const match = OFFSET.exec(bare)
  if (!match || Number(match[2]) > 14) return undefined
  return (match[1] === '-' ? -1 : 1) * (Number(match[2]) * HOUR + Number(match[3] ?? 0) * MINUTE)
}

/** `isAlone`: with no date beside it, only `h:mm` or `3 pm` is surely a clock time. */
function readClock(text: string, isAlone: boolean): Stamp | undefined {
  const match = CLOCK.exec(text.replace(/^(\d\d?)(?=[+-]\d\d:\d\d$)/, '$1:00'))
  if (!match) return undefined
  const [all, hourText, minute = 0, second = 0, fraction = '', half] = match
  if (isAlone && !half && !/^\d\d?[:h]\d\d/.test(text)) return undefined
  let hour = Number(hourText)
  if (half && hour > 12 && half === 'a') return undefined
  if (half && hour <= 12) hour = (hour % 12) + (half === 'p' ? 12 : 0)
  const clock =
    hour * HOUR + Number(minute) * MINUTE + Number(second) * SECOND + Number(fraction.padEnd(3, '0').slice(0, 3))
  if (Number(minute) > 59 || Number(second) > 59 || clock > DAY) return undefined
  const rest = match.input.slice(all.length).trim()
  const offset = rest === '' ? undefined : readOffset(rest)
  return rest !== '' && offset === undefined ? undefined : { clock, offset }
}

function readMonth(text: string): Stamp | undefined {
  const match = MONTH_ONLY.exec(text)
  if (!match) return undefined
  const month = match[5] === undefined ? Number(match[2] ?? match[3]) : monthOf(match[5])
  const day = dayOf(Number(match[1] ?? match[4] ?? match[6]), month ?? 0, 1)
  return day === undefined ? undefined : { day, isMonth: true }
}

/** Rewrites `/Date(1705273200000)/` and `mon jan 15 00:00:00 cet 2024`, as .NET and Java print times, and drops
 * the marks of a repeated hour (`2b:15`, `02:00 dst`), which the order of the rows tells apart. */
function respelled(text: string): string {
  const millis = /^\/date\((\d{1,13})(?:[+-]\d{4})?\)\/$/.exec(text)?.[1]
  if (millis) return new Date(Number(millis)).toISOString().toLowerCase()
  return text
    .replace(/(?<=^0?[123]|[ t]0?[123])[ab](?=:\d\d)|(?<=:\d\d) dst$/, '')
    .replace(/^(?:[a-z]{3} )?([a-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})$/, '$1 $3 $2')
}

/** Reads a date, a clock time or both, in the spellings of spreadsheets and utilities. */
export function readStamp(written: string, order: DateOrder): Stamp | undefined {
  if (written.length > MAX_STAMP_LENGTH) return undefined
  const text = respelled(
    written
      .toLowerCase()
      .replace(/(?<=gmt[+-]\d{4}) \(.*\)$/, '')
      .replace(/\s+/g, ' ')
      .trim(),
  )
  const date = readDate(text, order) ?? readDate(text.replace(WEEKDAY, ''), order)
  if (!date) {
    const [, clock, day] = /^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (.{6,})$/.exec(text) ?? []
    const swapped = day !== undefined && readDate(day, order)?.rest === ''
    return swapped ? readStamp(`${day} ${clock}`, order) : (readClock(text, true) ?? readMonth(text))
  }
  if (date.day === undefined) return undefined
  if (date.rest === '') return { day: date.day }
  const offset = /^ ?(?:[a-z(+])/.test(date.rest) ? readOffset(date.rest) : undefined
  if (offset !== undefined) return { day: date.day, offset }
  const clock = readClock(date.rest.replace(/^(?:t|[ ,_:;/-]{0,3}(?:(?:at|um|à|klo|kl\.?) )?)/, ''), false)
  return clock && { day: date.day, ...clock }
}

const RANGE_SEPARATOR = / (?:to|bis|tot|t\/m|à|au|a|al|till|til|do|until) | ?[-–—~～〜/] ?/gi

/** Reads `start - end`. The end may be only a clock time, and both may be bare hours, as in `07-08`. */
export function readRange(text: string, order: DateOrder): [Stamp, Stamp] | undefined {
  if (text.length > 2 * MAX_STAMP_LENGTH) return undefined
  const hours = /^(\d\d?)(?:\.(\d\d))? ?[-–] ?(\d\d?)(?:\.(\d\d))?(?: ?h)?$/.exec(text)
  const spaced = hours
    ? `${hours[1]}:${hours[2] ?? '00'}-${hours[3]}:${hours[4] ?? '00'}`
    : text
        .replace(/\s+/g, ' ')
        .replace(/ (\d\d?)\.(\d\d) ?[-–] ?(\d\d?)\.(\d\d)$/, ' $1:$2-$3:$4')
        .replace(/^(?:du|vom?n?|from|van|dal|del) /i, '')
        .replace(/^[[(]|\]$|\(CET\/CEST\)$/g, '')
  for (const { 0: separator, index } of spaced.matchAll(RANGE_SEPARATOR)) {
    const start = readStamp(spaced.slice(0, index), order)
    const end = start && !start.isMonth && readStamp(spaced.slice(index + separator.length), order)
    if (start && end && (start.clock === undefined) === (end.clock === undefined)) return [start, end]
  }
  return undefined
}

const MILLISECONDS_IN = { seconds: SECOND, milliseconds: 1, microseconds: 1e-3, nanoseconds: 1e-6 }
const SPREADSHEET_EPOCH_DAYS = 25_569

/** Reads a count of seconds or their parts since 1970, or a spreadsheet's count of days. */
export function readEpoch(text: string, epoch: keyof typeof MILLISECONDS_IN | 'spreadsheet'): Stamp | undefined {
  if (!/^\d{1,19}(?:[.,]\d+)?$/.test(text)) return undefined
  const count = Number(text.replace(',', '.'))
  if (epoch !== 'spreadsheet') return { day: 0, clock: Math.round(count * MILLISECONDS_IN[epoch]), offset: 0 }
  // Five decimals of a day are good to a second only, so a time near a whole minute is that minute.
  const exact = (count - SPREADSHEET_EPOCH_DAYS) * DAY
  const minute = Math.round(exact / MINUTE) * MINUTE
  const time = Math.abs(exact - minute) < 0.9 * SECOND ? minute : Math.round(exact / SECOND) * SECOND
  const day = Math.floor(time / DAY) * DAY
  return { day, clock: time - day }
}
