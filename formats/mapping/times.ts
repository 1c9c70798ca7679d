import type { DateOrder } from '../../domain/ingestion/options.ts'
import type { TimeMapping } from '../../domain/ingestion/transformation.ts'
import { DAY, MINUTE, SECOND, Zone } from '../../domain/time/zones.ts'
import { inOrder } from '../cells/date-order.ts'
import { isBlank } from '../cells/numbers.ts'
import { QuickStamps } from '../cells/quick-stamp.ts'
import { readEpoch, readRange, readStamp, type Stamp } from '../cells/stamps.ts'
import { BadCell, quote } from '../findings.ts'
import { addLength, type Length, ONE_DAY, ONE_MONTH, readLength } from '../series/lengths.ts'
import { DATE_ONLY, ENDS, LOCAL, NUMBERED, ROLLED, SPANS, STARTS, type WrittenTime } from '../series/records.ts'
import { CellMemo } from '../table/memo.ts'
import type { Row } from '../table/row.ts'
import { type Binding, type BoundField, bindOptional, NO_COLUMN } from './fields.ts'

const wallOf = ({ day = 0, clock = 0 }: Stamp): number => day + clock
const nextMonth = (day: number): number => addLength(day, ONE_MONTH, new Zone('UTC'))

/** What an end such as 00:14:59 or 00:59 lacks to be the start of the next interval. */
export function inclusiveRest(clock: number): number {
  if (clock % SECOND !== 0) return SECOND - (clock % SECOND)
  return clock % MINUTE === 0 ? MINUTE : SECOND
}

/** Reads the time of a row, as written, by one time mapping. */
export class TimeReader {
  readonly columns: number[]
  readonly #mapping: TimeMapping
  readonly #fields: Record<'date' | 'start' | 'end' | 'range' | 'number' | 'interval', BoundField | undefined>
  readonly #order: DateOrder | undefined
  readonly #shape: number
  readonly #snap: number
  readonly #memo: CellMemo<WrittenTime>
  readonly #quick = new QuickStamps()
  readonly #quickColumn: number
  /** With `carryDate`: what the cell that may hold a date says, and the last date seen. */
  readonly #dates: CellMemo<Stamp> | undefined
  #carried: Stamp = {}

  constructor(binding: Binding, mapping: TimeMapping, valueColumn: number) {
    const { options } = binding.job
    const bind = (key: 'date' | 'start' | 'end' | 'range' | 'number'): BoundField | undefined =>
      bindOptional(binding, mapping[key], valueColumn)
    const length = typeof mapping.interval === 'object' && !options.interval ? mapping.interval : undefined
    this.#mapping = mapping
    this.#fields = {
      date: bind('date'),
      start: bind('start'),
      end: bind('end'),
      range: bind('range'),
      number: bind('number'),
      interval: bindOptional(binding, length, valueColumn),
    }
    const fields = Object.values(this.#fields).filter((field) => field !== undefined)
    this.columns = fields.flatMap((field) => field.columns)
    const found = [...this.columns, NO_COLUMN].map((column) => binding.conventions.dateOrders.get(column)).find(Boolean)
    this.#order = options.dateOrder ?? mapping.dateOrder ?? found
    this.#shape = (options.stamps ?? (mapping.end ? 'end' : 'start')) === 'end' ? ENDS : STARTS
    this.#snap = Math.max(readLength(mapping.snap ?? '') ?? 0, 0)
    this.#memo = new CellMemo(this.columns, (row) => this.#compute(row))
    const dated = mapping.carryDate ? (this.#fields.date ?? fields[0]) : undefined
    this.#dates = dated && new CellMemo(dated.columns, (row) => inOrder(dated.text(row), this.#order, readStamp) ?? {})
    const lone = mapping.start ?? mapping.end
    const isPlain = !dated && lone && !lone.rules && fields.length === 1 && this.columns.length === 1
    this.#quickColumn = isPlain && !mapping.inclusiveEnd && !mapping.snap ? (this.columns[0] ?? -1) : -1
  }

  /** The one column that holds the time, if it may be read straight from the bytes. */
  get plain(): { time: number; shape: number } | undefined {
    return this.#quickColumn < 0 ? undefined : { time: this.#quickColumn, shape: this.#shape }
  }

  /** Notes a date for the rows below. Tells whether the row gives a date and no time of day. */
  carry(row: Row): boolean {
    const stamp = this.#dates?.get(row)
    if (stamp?.day === undefined) return false
    if (stamp.day !== this.#carried.day) this.#memo.clear()
    this.#carried = { day: stamp.day }
    return (
      stamp.clock === undefined &&
      this.columns.every((column) => row.isEmpty(column) || column === (this.#fields.date?.columns ?? this.columns)[0])
    )
  }

  /** Whether a dash stands for the row's length: the row belongs to a finer series beside this one. */
  isStruckOut(row: Row): boolean {
    return this.#fields.interval?.text(row) === '-'
  }

  /** The result is valid until the next call. */
  read(row: Row): WrittenTime {
    if (this.#quickColumn >= 0 && this.#quick.read(row, this.#quickColumn, this.#shape)) return this.#quick.time
    return this.#memo.get(row)
  }

  #compute(row: Row): WrittenTime {
    const { date, start, end, range, number } = this.#fields
    const isCarried = this.#carried.day !== undefined && !date?.text(row)
    const day = isCarried ? this.#carried : date && this.#dated(date, row, this.#stamp(date, row))
    if (day && number) {
      const count = /^\D{0,12}(\d{1,4})(?:[.,:]0+)?\D{0,8}$/.exec(number.text(row))?.[1]
      if (!Number(count)) throw this.#unreadable(number, row, 'the number of an interval, counted from 1')
      return { at: day.day ?? 0, other: Number(count), flags: NUMBERED | LOCAL }
    }
    const onDay = (field: BoundField, stamp: Stamp): Stamp =>
      this.#dated(field, row, {
        ...stamp,
        day: stamp.day ?? day?.day,
        offset: stamp.offset ?? (day?.clock === undefined ? day?.offset : undefined),
      })
    if (range) {
      const both = inOrder(range.text(row), this.#order, readRange)
      if (!both) throw this.#unreadable(range, row, 'a start and an end')
      return this.#span(onDay(range, both[0]), both[1])
    }
    if (start && end) return this.#span(onDay(start, this.#stamp(start, row, day)), this.#stamp(end, row, day))
    const lone = start ?? end
    return this.#lone(lone ? onDay(lone, this.#stamp(lone, row, day)) : { ...day }, row)
  }

  #stamp(field: BoundField, row: Row, day?: Stamp): Stamp {
    const text = field.text(row)
    const { epoch } = this.#mapping
    const counted = epoch && readEpoch(text, epoch)
    if (counted) return day && (counted.day ?? 0) < 0 ? { clock: Number(text) === 1 ? DAY : counted.clock } : counted
    const stamp = inOrder(text, this.#order, readStamp)
    if (stamp) return stamp
    // Beside a date, 0015, 0.15 and a bare 7 are clock times too.
    const clock = day && text !== '' ? readStamp(`2000-01-01 ${text}`, 'ymd') : undefined
    if (clock?.clock === undefined) throw this.#unreadable(field, row, 'a date or a time')
    return { ...clock, day: undefined }
  }

  #dated(field: BoundField, row: Row, stamp: Stamp): Stamp {
    if (stamp.day === undefined) throw this.#unreadable(field, row, 'a time with a date')
    return stamp
  }

  #unreadable(field: BoundField, row: Row, what: string): BadCell {
    const text = field.text(row)
    return new BadCell(text === '' ? 'the time is blank' : `${quote(text)} is not ${what}`, field.name)
  }

  #snapped(wall: number): number {
    return this.#snap === 0 ? wall : Math.round(wall / this.#snap) * this.#snap
  }

  #length(row: Row): Length {
    const { interval } = this.#fields
    const text = interval?.text(row) ?? ''
    const length = isBlank(text) ? Number.NaN : readLength(text)
    if (length === undefined) throw new BadCell(`${quote(text)} is not the length of an interval`, interval?.name)
    return length
  }

  #lone(stamp: Stamp, row: Row): WrittenTime {
    const isDate = stamp.clock === undefined
    const flags = (stamp.offset === undefined ? LOCAL : 0) | (isDate ? DATE_ONLY : 0)
    const at = wallOf(stamp) - (stamp.offset ?? 0)
    if (stamp.isMonth) return { at, other: ONE_MONTH, flags: flags | STARTS }
    const isInclusive = this.#shape === ENDS && this.#mapping.inclusiveEnd
    const rest = isDate ? DAY : inclusiveRest(stamp.clock ?? 0)
    return { at: this.#snapped(isInclusive ? at + rest : at), other: this.#length(row), flags: flags | this.#shape }
  }

  #span(start: Stamp, end: Stamp): WrittenTime {
    // Some sources keep intervals apart by starting each a second late.
    const isLate = wallOf(start) % (5 * MINUTE) === SECOND && wallOf(end) % (5 * MINUTE) === 0
    const from = wallOf(start) - (isLate ? SECOND : 0)
    let to = wallOf({ ...end, day: end.day ?? start.day })
    const local = start.offset === undefined && end.offset === undefined ? LOCAL : 0
    const { inclusiveEnd } = this.#mapping
    if (end.isMonth && inclusiveEnd !== false) to = nextMonth(to)
    else if (end.clock === undefined) {
      if (inclusiveEnd ?? to === from) to += DAY
    } else {
      const rest = inclusiveRest(end.clock)
      const isRounder = (to + rest) % (5 * MINUTE) === 0 && from % (5 * MINUTE) === 0 && to - from > 8 * rest
      if (isRounder ? inclusiveEnd !== false : inclusiveEnd && (to + rest) % MINUTE === 0 && to % (5 * MINUTE) !== 0)
        to += rest
    }
    const [startOffset, endOffset] = [start.offset ?? end.offset ?? 0, end.offset ?? start.offset ?? 0]
    // Some sources give the end of a day's last interval as 00:00 of that same day.
    const mayRoll = end.day === undefined || (end.day === start.day && end.clock === 0)
    const isRolled = mayRoll && to - endOffset <= from - startOffset
    const at = this.#snapped(from) - startOffset
    const other = this.#snapped(isRolled ? to + DAY : to) - endOffset
    if (end.clock === undefined && start.clock === undefined && other - at === DAY) {
      return { at, other: ONE_DAY, flags: local | STARTS | DATE_ONLY }
    }
    return { at, other, flags: local | SPANS | (isRolled ? ROLLED : 0) | (start.clock === undefined ? DATE_ONLY : 0) }
  }
}
