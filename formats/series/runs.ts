import { closeSync, openSync, readSync, writeSync } from 'node:fs'
import type { TimeRange } from '../../domain/time/instants.ts'
import { DAY } from '../../domain/time/zones.ts'
import { Unreadable } from '../findings.ts'
import { LIMITS } from '../limits.ts'
import { PACKED_SIZE, pack, unpack } from './packing.ts'
import { AT, FLAGS, LINE, OTHER, RECORD_SIZE, VALUE, type WrittenTime } from './records.ts'

/** A window takes in this many days on each side, as an offset and a length can move a reading that far. */
const MARGIN_DAYS = 2
const EVERYTHING: TimeRange = { start: Number.NEGATIVE_INFINITY, end: Number.POSITIVE_INFINITY }

/** Records grouped by series and packed, in memory or at a position of the spill file. */
interface Run {
  packed: Float64Array | number
  /** The series present, ascending, and where each starts; `offsets` has one more entry. */
  series: Uint32Array
  offsets: Uint32Array
  /** The first entry not yet handed out. */
  cursor: number
}

/** Records of one series in file order, valid until the next piece. Only readings that start in `owned` are its own. */
export interface Piece {
  series: number
  records: Float64Array
  owned: TimeRange
}

export interface RunSizes {
  recordsPerRun: number
  bytesInMemory: number
}

/** Groups any number of records by series in bounded memory: an external sort whose runs spill to one file. */
export class Runs {
  total = 0
  readonly #sizes: RunSizes
  readonly #spillPath: () => string
  readonly #runs: Run[] = []
  readonly #counts: number[] = []
  #records = new Float64Array(1024 * RECORD_SIZE)
  #series = new Uint32Array(1024)
  #count = 0
  #spare = new Float64Array(0)
  #packed = new Float64Array(0)
  #kept = 0
  #file: number | undefined
  #spilled = 0

  constructor(spillPath: () => string, sizes: RunSizes = { recordsPerRun: 1 << 18, bytesInMemory: 64 << 20 }) {
    this.#spillPath = spillPath
    this.#sizes = sizes
  }

  addSeries(): number {
    return this.#counts.push(0) - 1
  }

  add(series: number, time: WrittenTime, value: number, line: number, flags: number): void {
    if (this.#count === this.#series.length) this.#makeRoom()
    const records = this.#records
    const record = this.#count * RECORD_SIZE
    records[record + AT] = time.at
    records[record + OTHER] = time.other
    records[record + VALUE] = value
    records[record + LINE] = line
    records[record + FLAGS] = time.flags + flags
    this.#series[this.#count++] = series
    this.total++
  }

  /** Every series in turn; a long one comes in windows of whole UTC days. Yields undefined to offer a pause. */
  *pieces(): Generator<Piece | undefined> {
    this.#seal()
    const counts = this.#counts
    const { recordsPerRun } = this.#sizes
    // No more records come, and the buffer that took them has grown to hold a run, or all there are.
    const batch = this.#records
    for (let first = 0, next = 0; first < counts.length; first = next) {
      const starts: number[] = []
      for (let size = 0; next < counts.length && size + (counts[next] ?? 0) <= recordsPerRun; next++) {
        starts.push(size * RECORD_SIZE)
        size += counts[next] ?? 0
      }
      if (next === first) {
        yield* this.#windows(next++)
        continue
      }
      const ends = [...starts]
      for (const run of this.#runs) this.#scatter(run, { first, next, batch, ends })
      for (const [index, start] of starts.entries()) {
        yield { series: first + index, records: batch.subarray(start, ends[index]), owned: EVERYTHING }
      }
    }
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file)
    this.#file = undefined
  }

  #makeRoom(): void {
    if (this.#count >= this.#sizes.recordsPerRun) {
      this.#seal()
      return
    }
    const [records, series] = [this.#records, this.#series]
    this.#records = new Float64Array(records.length * 4)
    this.#series = new Uint32Array(series.length * 4)
    this.#records.set(records)
    this.#series.set(series)
  }

  /** The waiting records in order of series, and how many each series has. */
  #group(): { records: Float64Array; sizes: Uint32Array } {
    const count = this.#count
    const records = this.#records
    const series = this.#series
    const sizes = new Uint32Array(this.#counts.length)
    let isGrouped = true
    for (let from = 0, to = 0, previous = 0; from < count; from = to) {
      const owner = series[from] ?? 0
      while (to < count && series[to] === owner) to++
      if (owner < previous) isGrouped = false
      previous = owner
      sizes[owner] = (sizes[owner] ?? 0) + to - from
    }
    if (isGrouped) return { records, sizes }
    const places = new Uint32Array(sizes.length)
    for (let owner = 1; owner < sizes.length; owner++)
      places[owner] = (places[owner - 1] ?? 0) + (sizes[owner - 1] ?? 0)
    const grouped = this.#spareRecords()
    for (let index = 0; index < count; index++) {
      const owner = series[index] ?? 0
      const place = places[owner] ?? 0
      places[owner] = place + 1
      copyRecord(records, index * RECORD_SIZE, grouped, place * RECORD_SIZE)
    }
    return { records: grouped, sizes }
  }

  #seal(): void {
    const { records, sizes } = this.#group()
    if (this.#packed.length < this.#count * PACKED_SIZE) this.#packed = new Float64Array(this.#count * PACKED_SIZE)
    const present: number[] = []
    const offsets = [0]
    let end = 0
    for (let owner = 0, record = 0; owner < sizes.length; owner++) {
      const size = sizes[owner] ?? 0
      if (size === 0) continue
      this.#counts[owner] = (this.#counts[owner] ?? 0) + size
      end = pack(records.subarray(record, record + size * RECORD_SIZE), this.#packed, end)
      record += size * RECORD_SIZE
      present.push(owner)
      offsets.push(end)
    }
    const packed = this.#packed.subarray(0, end)
    this.#kept += packed.byteLength
    this.#runs.push({
      packed: this.#kept <= this.#sizes.bytesInMemory ? packed.slice() : this.#spill(packed),
      series: Uint32Array.from(present),
      offsets: Uint32Array.from(offsets),
      cursor: 0,
    })
    this.#count = 0
  }

  /** Room for the records of a run. */
  #spareRecords(): Float64Array {
    if (this.#spare.length < this.#records.length) this.#spare = new Float64Array(this.#records.length)
    return this.#spare
  }

  #spill(packed: Float64Array): number {
    this.#file ??= openSync(this.#spillPath(), 'w+')
    const position = this.#spilled
    for (let done = 0; done < packed.byteLength; ) {
      done += writeSync(this.#file, packed, done, packed.byteLength - done, position + done)
    }
    this.#spilled += packed.byteLength
    return position
  }

  /** Entries `[from, to)` as they are packed, valid until the next load. */
  #load(run: Run, from: number, to: number): Float64Array {
    const [start = 0, end = 0] = [run.offsets[from], run.offsets[to]]
    if (typeof run.packed !== 'number') return run.packed.subarray(start, end)
    const packed = this.#packed.subarray(0, end - start)
    const read = readSync(this.#file ?? -1, packed, 0, packed.byteLength, run.packed + start * packed.BYTES_PER_ELEMENT)
    if (read !== packed.byteLength) throw new Error('the temporary file of sorted readings was cut short')
    return packed
  }

  /** The records of one entry, valid until the next call. */
  #recordsOf(run: Run, entry: number): Float64Array {
    const records = this.#spareRecords()
    return records.subarray(0, unpack(this.#load(run, entry, entry + 1), records, 0))
  }

  #scatter(run: Run, into: { first: number; next: number; batch: Float64Array; ends: number[] }): void {
    const from = run.cursor
    while ((run.series[run.cursor] ?? into.next) < into.next) run.cursor++
    if (run.cursor === from) return
    const packed = this.#load(run, from, run.cursor)
    const placeOf = (entry: number): number => (run.offsets[entry] ?? 0) - (run.offsets[from] ?? 0)
    for (let entry = from; entry < run.cursor; entry++) {
      const slot = (run.series[entry] ?? 0) - into.first
      into.ends[slot] = unpack(packed.subarray(placeOf(entry), placeOf(entry + 1)), into.batch, into.ends[slot] ?? 0)
    }
  }

  *#windows(series: number): Generator<Piece | undefined> {
    const perDay = new Map<number, number>()
    const segments = []
    for (const run of this.#runs.filter((candidate) => candidate.series[candidate.cursor] === series)) {
      const entry = run.cursor++
      segments.push({ run, entry, ...countDays(this.#recordsOf(run, entry), perDay) })
      yield undefined
    }
    const days = [...perDay.keys()].sort((a, b) => a - b)
    for (let first = 0, next = 0; first < days.length; first = next) {
      for (let size = 0; next < days.length && size < this.#sizes.recordsPerRun / 2; next++) {
        size += perDay.get(days[next] ?? 0) ?? 0
      }
      const start = first === 0 ? EVERYTHING.start : (days[first] ?? 0)
      const end = days[next] ?? EVERYTHING.end
      const isNear = (day: number): boolean => day >= start - MARGIN_DAYS && day < end + MARGIN_DAYS
      const size = days.filter(isNear).reduce((sum, day) => sum + (perDay.get(day) ?? 0), 0)
      if (size > LIMITS.windowRows) {
        throw new Unreadable(`one series has over ${LIMITS.windowRows} rows in five days, which is the limit`, {
          status: 413,
        })
      }
      const window = new Float64Array(size * RECORD_SIZE)
      let filled = 0
      for (const { run, entry, firstDay, lastDay } of segments) {
        if (lastDay < start - MARGIN_DAYS || firstDay >= end + MARGIN_DAYS) continue
        const records = this.#recordsOf(run, entry)
        for (let record = 0; record < records.length; record += RECORD_SIZE) {
          if (!isNear(Math.floor((records[record + AT] ?? 0) / DAY))) continue
          copyRecord(records, record, window, filled)
          filled += RECORD_SIZE
        }
        yield undefined
      }
      yield { series, records: window, owned: { start: start * DAY, end: end * DAY } }
    }
  }
}

function copyRecord(source: Float64Array, from: number, target: Float64Array, to: number): void {
  for (let field = 0; field < RECORD_SIZE; field++) target[to + field] = source[from + field] ?? 0
}

function countDays(records: Float64Array, perDay: Map<number, number>): { firstDay: number; lastDay: number } {
  let [firstDay, lastDay] = [EVERYTHING.end, EVERYTHING.start]
  for (let record = 0; record < records.length; record += RECORD_SIZE) {
    const day = Math.floor((records[record + AT] ?? 0) / DAY)
    perDay.set(day, (perDay.get(day) ?? 0) + 1)
    firstDay = Math.min(firstDay, day)
    lastDay = Math.max(lastDay, day)
  }
  return { firstDay, lastDay }
}
