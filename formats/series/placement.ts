import type { TimeRange } from '../../domain/time/instants.ts'
import { AT, FLAGS, LINE, OTHER, RECORD_SIZE, SHAPE_MASK, VALUE } from './records.ts'

/** Memory that one series after another is placed in. Fresh arrays for each would cost more than the work on them. */
export class Workspace {
  #numbers = new Float64Array(0)
  #positions = new Uint32Array(0)

  /** Valid until the next call. Times and lengths are zero. */
  columns(count: number): { times: Float64Array; lengths: Float64Array; positions: Uint32Array } {
    if (count > this.#positions.length) {
      this.#numbers = new Float64Array(2 * count)
      this.#positions = new Uint32Array(count)
    }
    this.#numbers.fill(0, 0, 2 * count)
    const [times, lengths] = [this.#numbers.subarray(0, count), this.#numbers.subarray(count, 2 * count)]
    return { times, lengths, positions: this.#positions.subarray(0, count) }
  }
}

/** The records of one series on their way to instants. Rows are positions in file order. */
export class Placement {
  readonly records: Float64Array
  readonly count: number
  /** The instant of each row's written time; NaN once the row is dropped. */
  readonly times: Float64Array
  /** Elapsed milliseconds; 0 until known. */
  readonly lengths: Float64Array
  readonly owned: TimeRange
  /** Whether any row gives a length, an end or a number. */
  readonly hasOthers: boolean = false
  readonly #positions: Uint32Array
  #allFlags = 0

  constructor(records: Float64Array, owned: TimeRange, workspace: Workspace) {
    this.records = records
    this.owned = owned
    this.count = records.length / RECORD_SIZE
    const { times, lengths, positions } = workspace.columns(this.count)
    this.times = times
    this.lengths = lengths
    this.#positions = positions
    for (let row = 0; row < this.count; row++) {
      this.#allFlags |= this.flags(row)
      if (this.other(row)) this.hasOthers = true
    }
  }

  at(row: number): number {
    return this.records[row * RECORD_SIZE + AT] ?? 0
  }

  other(row: number): number {
    return this.records[row * RECORD_SIZE + OTHER] ?? 0
  }

  value(row: number): number {
    return this.records[row * RECORD_SIZE + VALUE] ?? 0
  }

  line(row: number): number {
    return this.records[row * RECORD_SIZE + LINE] ?? 0
  }

  flags(row: number): number {
    return this.records[row * RECORD_SIZE + FLAGS] ?? 0
  }

  shape(row: number): number {
    return this.flags(row) & SHAPE_MASK
  }

  time(row: number): number {
    return this.times[row] ?? Number.NaN
  }

  /** Whether any row has, or has had, one of the flags in `mask`. */
  has(mask: number): boolean {
    return (this.#allFlags & mask) !== 0
  }

  rewrite(row: number, at: number, other: number, shape: number): void {
    const record = row * RECORD_SIZE
    this.records[record + FLAGS] = this.flags(row) - this.shape(row) + shape
    this.#allFlags |= shape
    this.records[record + AT] = at
    this.records[record + OTHER] = other
  }

  /** The rows not dropped, by time and then by file order. Valid until the next call. */
  order(): Uint32Array {
    const { times } = this
    const all = this.#positions
    let kept = 0
    let isSorted = true
    for (let row = 0, previous = Number.NEGATIVE_INFINITY; row < this.count; row++) {
      const time = times[row] ?? 0
      if (Number.isNaN(time)) continue
      if (time < previous) isSorted = false
      previous = time
      all[kept++] = row
    }
    const rows = all.subarray(0, kept)
    // An array's sort takes linear time on rows that are reversed or nearly in order; a typed array's does not.
    if (!isSorted) rows.set(Array.from(rows).sort((a, b) => (times[a] ?? 0) - (times[b] ?? 0)))
    return rows
  }
}

/** Where the stages that place a series report. Both drop the row. */
export interface RowReporter {
  badRow(row: number, message: string): void
  leaveOut(row: number, message: string): void
  assume(sentence: string): void
}
