import { HOUR, MINUTE, SECOND } from '../../domain/time/zones.ts'
import { LOCAL, type WrittenTime } from '../series/records.ts'
import type { Row } from '../table/row.ts'
import { dayOf } from './stamps.ts'

const [DASH, COLON, POINT, PLUS, SPACE, T, Z] = [45, 58, 46, 43, 32, 84, 90]
/** Far beyond any two digits, so that one bad character fails every range check. */
const NOT_DIGITS = 1e6

function twoDigits(bytes: Buffer, position: number): number {
  const tens = (bytes[position] ?? 0) - 48
  const ones = (bytes[position + 1] ?? 0) - 48
  return tens >>> 0 < 10 && ones >>> 0 < 10 ? tens * 10 + ones : NOT_DIGITS
}

/** Reads ISO 8601 date-times straight from the bytes, without making a string. */
export class QuickStamps {
  readonly time: WrittenTime = { at: 0.5, other: Number.NaN, flags: 0 }
  #date = -1
  #midnight = Number.NaN

  /** Sets `time.at`, and `time.flags` to `shape` plus LOCAL if there is no offset. False for any other spelling. */
  read({ bytes, starts, ends, count }: Row, column: number, shape: number): boolean {
    return column < count && this.readAt(bytes, starts[column] ?? 0, ends[column] ?? 0, shape)
  }

  readAt(bytes: Buffer, start: number, end: number, shape: number): boolean {
    if (end - start < 16) return false
    const joint = bytes[start + 10]
    if (bytes[start + 4] !== DASH || bytes[start + 7] !== DASH || bytes[start + 13] !== COLON) return false
    const century = twoDigits(bytes, start)
    const year = twoDigits(bytes, start + 2)
    const month = twoDigits(bytes, start + 5)
    const day = twoDigits(bytes, start + 8)
    const hour = twoDigits(bytes, start + 11)
    const minute = twoDigits(bytes, start + 14)
    if ((joint !== T && joint !== SPACE) || century + year + month + day >= NOT_DIGITS || hour > 23 || minute > 59) {
      return false
    }
    const date = ((century * 100 + year) * 100 + month) * 100 + day
    if (date !== this.#date) {
      this.#date = date
      this.#midnight = dayOf(century * 100 + year, month, day) ?? Number.NaN
    }
    let clock = hour * HOUR + minute * MINUTE
    let position = start + 16
    if (end - position >= 3 && bytes[position] === COLON) {
      const second = twoDigits(bytes, position + 1)
      if (second > 59) return false
      clock += second * SECOND
      position += 3
      if (end - position >= 4 && bytes[position] === POINT) {
        const millisecond = twoDigits(bytes, position + 1) * 10 + (twoDigits(bytes, position + 2) % 10)
        if (millisecond > 999 || twoDigits(bytes, position + 2) > 99) return false
        clock += millisecond
        position += 4
      }
    }
    const sign = bytes[position]
    if (end - position === 6 && (sign === PLUS || sign === DASH) && bytes[position + 3] === COLON) {
      const hours = twoDigits(bytes, position + 1)
      const minutes = twoDigits(bytes, position + 4)
      if (hours > 14 || minutes > 59) return false
      clock -= (sign === PLUS ? 1 : -1) * (hours * HOUR + minutes * MINUTE)
    } else if (position !== end && (sign !== Z || end - position !== 1)) return false
    this.time.at = this.#midnight + clock
    this.time.flags = position === end ? shape | LOCAL : shape
    return !Number.isNaN(this.#midnight)
  }
}
