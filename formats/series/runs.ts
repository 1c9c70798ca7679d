import { closeSync, openSync, readSync, writeSync } from 'node:fs'
import type { TimeRange } from '../../domain/time/instants.ts'
import { DAY } from '../../domain/time/zones.ts'
import { Unreadable } from '../findings.ts'
import { LIMITS } from '../limits.ts'
import { AT, FLAGS, LINE, OTHER, RECORD_SIZE, VALUE, type WrittenTime } from './records.ts'

const RECORD_BYTES = RECORD_SIZE * 8
/** A window takes in this many days on each side, as an offset and a length can move a reading that far. */
const MARGIN_DAYS = 2
const EVERYTHING: TimeRange = { start: Number.NEGATIVE_INFINITY, end: Number.POSITIVE_INFINITY }

/** Records grouped by series, in memory or at a position of the spill file. */
interface Run {
  records: Float64Array | number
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
  runsInMemory: number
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
  #file: number | undefined
  #spilled = 0

  constructor(spillPath: () => string, sizes: RunSizes = { recordsPerRun: 1 << 18, runsInMemory: 13 }) {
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
    const batch = new Float64Array(Math.min(this.total, recordsPerRun) * RECORD_SIZE)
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

  #seal(): void {
    const count = this.#count
    const [records, series] = [this.#records, this.#series]
    const places = new Uint32Array(this.#counts.length)
    for (let index = 0; index < count; index++) {
      const owner = series[index] ?? 0
      places[owner] = (places[owner] ?? 0) + 1
    }
    const present: number[] = []
    const offsets = [0]
    for (let owner = 0, offset = 0; owner < places.length; owner++) {
      const size = places[owner] ?? 0
      if (size === 0) continue
      this.#counts[owner] = (this.#counts[owner] ?? 0) + size
      places[owner] = offset
      offset += size
      present.push(owner)
      offsets.push(offset)
    }
    const stays = this.#runs.length < this.#sizes.runsInMemory
    const grouped = stays ? new Float64Array(count * RECORD_SIZE) : this.#spareFor(count)
    for (let index = 0; index < count; index++) {
      const owner = series[index] ?? 0
      const place = places[owner] ?? 0
      places[owner] = place + 1
      copyRecord(records, index * RECORD_SIZE, grouped, place * RECORD_SIZE)
    }
    const index = { series: Uint32Array.from(present), offsets: Uint32Array.from(offsets), cursor: 0 }
    this.#runs.push({ ...index, records: stays ? grouped : this.#spill(grouped) })
    this.#count = 0
  }

  #spareFor(count: number): Float64Array {
    if (this.#spare.length < count * RECORD_SIZE) this.#spare = new Float64Array(count * RECORD_SIZE)
    return this.#spare.subarray(0, count * RECORD_SIZE)
  }

  #spill(records: Float64Array): number {
    this.#file ??= openSync(this.#spillPath(), 'w+')
    const position = this.#spilled
    for (let done = 0; done < records.byteLength; ) {
      done += writeSync(this.#file, records, done, records.byteLength - done, position + done)
    }
    this.#spilled += records.byteLength
    return position
  }

  /** The records of entries `[from, to)`, valid until the next load. */
  #load(run: Run, from: number, to: number): Float64Array {
    const [start = 0, end = 0] = [run.offsets[from], run.offsets[to]]
    if (typeof run.records !== 'number') return run.records.subarray(start * RECORD_SIZE, end * RECORD_SIZE)
    const records = this.#spareFor(end - start)
    const read = readSync(this.#file ?? -1, records, 0, records.byteLength, run.records + start * RECORD_BYTES)
    if (read !== records.byteLength) throw new Error('the temporary file of sorted readings was cut short')
    return records
  }

  #scatter(run: Run, into: { first: number; next: number; batch: Float64Array; ends: number[] }): void {
    const from = run.cursor
    while ((run.series[run.cursor] ?? into.next) < into.next) run.cursor++
    if (run.cursor === from) return
    const records = this.#load(run, from, run.cursor)
    for (let entry = from, source = 0; entry < run.cursor; entry++) {
      const slot = (run.series[entry] ?? 0) - into.first
      const size = ((run.offsets[entry + 1] ?? 0) - (run.offsets[entry] ?? 0)) * RECORD_SIZE
      const target = into.ends[slot] ?? 0
      into.batch.set(records.subarray(source, source + size), target)
      into.ends[slot] = target + size
      source += size
    }
  }

  *#windows(series: number): Generator<Piece | undefined> {
    const perDay = new Map<number, number>()
    const segments = []
    for (const run of this.#runs.filter((candidate) => candidate.series[candidate.cursor] === series)) {
      const entry = run.cursor++
      segments.push({ run, entry, ...countDays(this.#load(run, entry, entry + 1), perDay) })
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
        const records = this.#load(run, entry, entry + 1)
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
