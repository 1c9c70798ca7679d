import { quickNumberAt } from '../cells/numbers.ts'
import { QuickStamps } from '../cells/quick-stamp.ts'
import type { Collector, Target } from '../series/collector.ts'
import { QUOTE, type Row } from '../table/row.ts'
import { Template } from '../table/template.ts'

const LF = 10
const LONGEST_VALUE = 20
const LONGEST_ROW = 512
const MAX_MODELS = 1 << 17
/** After this many models in a row that no row was like, a stretch of rows is left to the general reader. */
const PATIENCE = 100
const STRETCH = 20_000

/** Where a table has its time and its value, both in spellings that can be read straight from the bytes. */
export interface PlainColumns {
  time: number
  /** Whether the time is a start or an end. */
  shape: number
  value: number
  decimalMark: number
}

/** A row of one series, and what the general reader made of the cells other than its time and value. */
interface Model {
  /** The bytes before and after the value; the time is a hole in one of them. */
  head: Template
  tail: Template
  afterValue: number
  isTimeInHead: boolean
  timeOffset: number
  timeLength: number
  flags: number
}

interface Series {
  target: Target
  model: Model
  /** The series whose row came after its last one. */
  next: Series | undefined
}

/** A quote anywhere but around a cell makes the division of a row depend on what follows it. */
function hasOnlyPlainQuotes({ bytes, starts, ends, count, from, to }: Row): boolean {
  let loose = 0
  for (let position = from; position < to; position++) if (bytes[position] === QUOTE) loose++
  for (let column = 0; column < count; column++) {
    if (bytes[(starts[column] ?? 0) - 1] === QUOTE && bytes[ends[column] ?? 0] === QUOTE) loose -= 2
  }
  return loose === 0
}

/**
 * Most rows of a large file are an earlier row with another time and value. Those need not be split into cells, nor
 * their series looked up. Any other row is left to the general reader, so that the result is the same without this.
 */
export class LookAlikes {
  readonly #columns: PlainColumns
  readonly #collector: Collector
  readonly #stamps = new QuickStamps()
  readonly #series = new Map<Target, Series>()
  #last: Series | undefined
  #bytes: Buffer | undefined
  #view: DataView = new DataView(new ArrayBuffer(0))
  #misses = 0
  #pause = 0

  constructor(columns: PlainColumns, collector: Collector) {
    this.#columns = columns
    this.#collector = collector
  }

  /**
   * Takes `row`, which went to `target` with `flags`, as a model, and reads the look-alikes from `next` on that begin
   * before `limit`. Gives the position after them, and leaves the number of the last line in `row`.
   */
  readOn(row: Row, { target, flags }: { target: Target; flags: number }, next: number, limit: number): number {
    const { bytes } = row
    // Near the end of the bytes a comparison could reach past them.
    const safeLimit = Math.min(limit, bytes.length - LONGEST_ROW - LONGEST_VALUE - 4)
    if (this.#pause-- > 0 || next >= safeLimit || next - row.from > LONGEST_ROW) return next
    if (bytes[next - 1] !== LF || !hasOnlyPlainQuotes(row)) return next
    if (bytes !== this.#bytes) this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    this.#bytes = bytes

    const known = this.#series.get(target)
    const model = this.#modelOf(row, next, flags)
    const series = known ?? { target, model, next: undefined }
    series.model = model
    if (this.#series.size === MAX_MODELS) this.#series.clear()
    this.#series.set(target, series)
    if (this.#last) this.#last.next = series

    const position = this.#read(row, series, next, safeLimit)
    if (position > next) this.#misses = 0
    else if (known && ++this.#misses % PATIENCE === 0) this.#pause = STRETCH
    return position
  }

  #modelOf({ bytes, starts, ends, from }: Row, next: number, flags: number): Model {
    const { time, value } = this.#columns
    const hole = { from: starts[time] ?? 0, to: ends[time] ?? 0 }
    const [valueStart = 0, valueEnd = 0] = [starts[value], ends[value]]
    return {
      head: new Template(this.#view, from, valueStart, hole),
      tail: new Template(this.#view, valueEnd, next, hole),
      afterValue: bytes[valueEnd] ?? LF,
      isTimeInHead: time < value,
      timeOffset: hole.from - (time < value ? from : valueEnd),
      timeLength: hole.to - hole.from,
      flags,
    }
  }

  #read(row: Row, after: Series, from: number, limit: number): number {
    const { bytes } = row
    const { shape, decimalMark } = this.#columns
    const [view, stamps, collector] = [this.#view, this.#stamps, this.#collector]
    let { line } = row
    let last = after
    let position = from
    while (position < limit) {
      const series = last.next ?? last
      const { model } = series
      if (!model.head.matches(view, position)) break
      const start = position + model.head.length
      let end = start
      while (bytes[end] !== model.afterValue && end < start + LONGEST_VALUE) end++
      const value = quickNumberAt(bytes, start, end, decimalMark)
      if (Number.isNaN(value) || !model.tail.matches(view, end)) break
      const time = (model.isTimeInHead ? position : end) + model.timeOffset
      if (!stamps.readAt(bytes, time, time + model.timeLength, shape)) break
      collector.add(series.target, stamps.time, value, ++line, model.flags)
      position = end + model.tail.length
      last = series
    }
    this.#last = last
    row.line = line
    return position
  }
}
