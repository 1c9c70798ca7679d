import { DAY, SECOND } from '../../domain/time/zones.ts'
import { typedNumber } from '../table/writer.ts'

const DAYS_TO_1970 = { 1900: 25_569, 1904: 24_107 }

/** What a number format makes of a number. */
export type Style = 'number' | 'date' | 'time' | 'dateTime' | { digits: number }

export function styleOf(id: number, code: string | undefined): Style {
  if (code === undefined) {
    if (id === 22) return 'dateTime'
    if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47) || id === 32 || id === 33) return 'time'
    return (id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? 'date' : 'number'
  }
  if (/^0{2,30}$/.test(code)) return { digits: code.length }
  const bare = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general/gi, '')
  if (/[0#?]/.test(bare.replace(/s\.0+/i, 's'))) return 'number'
  const [hasDate, hasTime] = [/[dy]|mmm/i.test(bare), /[hs]/i.test(bare)]
  if (hasDate) return hasTime ? 'dateTime' : 'date'
  return hasTime ? 'time' : 'number'
}

/** A numeric cell as text: a date or time in ISO 8601, or the number to the 15 digits that a spreadsheet keeps. */
export function numericCell(written: string, style: Style, system: 1900 | 1904): string {
  const number = Number(written)
  if (written === '' || !Number.isFinite(number)) return written
  if (typeof style === 'object' && /^\d+$/.test(written)) return written.padStart(style.digits, '0')
  if (typeof style === 'object' || style === 'number' || number < 0 || number > 2_000_000) {
    return typedNumber(
      written.length > 15 && /[.e]/i.test(written) && Math.abs(number) < 1e15
        ? String(Number(number.toPrecision(15)))
        : written,
    )
  }
  const exact = (number - DAYS_TO_1970[system]) * DAY
  const second = Math.round(exact / SECOND) * SECOND
  // Filling a column by adding a quarter of an hour drifts by some milliseconds.
  const text = new Date(Math.abs(exact - second) < 100 ? second : Math.round(exact))
    .toISOString()
    .replace(/(?:\.000)?Z$/, '')
  const [date = '', clock = ''] = text.split('T')
  if (number < 2) return number > 0.9999 && clock === '00:00:00' ? '24:00:00' : clock
  return clock === '00:00:00' && style === 'date' ? date : `${date} ${clock}`
}
