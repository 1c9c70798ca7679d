import {
  pickReadings,
  positionOf,
  REMOVED,
  type Readings,
  type SeriesReadings,
} from '../../domain/readings/readings.ts'
import { END_OF_TIME } from '../../domain/time/instants.ts'
import { DAY } from '../../domain/time/zones.ts'
import type { RowWriter } from '../connection/row-binary.ts'
import { scaleInto } from './scaled-values.ts'

/** The quality code of a slot that a block says nothing about. */
export const UNUSED = 4

export const WRITERS = { outside: 0, flow: 1, aggregation: 2 } as const
export type Writer = keyof typeof WRITERS

export interface BlockHeader {
  namespace: string
  version: number
  writer: Writer
  /** For compaction: the version of each reading, by its time. */
  versionAt?: ((time: number) => number) | undefined
}

/** The step of a grid that holds all of `[from, to)` and is at least half full; 0 when there is none. */
function gridStep({ times, lengths }: Readings, from: number, to: number): number {
  const first = times[from] ?? 0
  let step = lengths[from] ?? 0
  if (to - from === 1) return Math.min(step || DAY, DAY)
  if (step === 0) step = (times[from + 1] ?? 0) - first
  if (((times[to - 1] ?? 0) - first) / step >= 2 * (to - from)) return 0
  let expected = first
  for (let index = from; index < to; index++, expected += step) {
    const time = times[index] ?? 0
    if (time === expected) continue
    if ((time - first) % step !== 0) return 0
    expected = time
  }
  return step
}

/** Reused for every block that fits, since allocating a typed array costs more than filling it. */
const SCRATCH = new Int32Array(1440)

function writeValues(out: RowWriter, values: Float64Array): void {
  const scaled = values.length <= SCRATCH.length ? SCRATCH.subarray(0, values.length) : new Int32Array(values.length)
  const scale = scaleInto(scaled, values)
  out.uint32(scale)
  if (scale === 0) out.count(0)
  out.array(scale === 0 ? values : scaled)
  if (scale > 0) out.count(0)
}

function writeBlock(out: RowWriter, header: BlockHeader, series: SeriesReadings, from: number, to: number): void {
  const { times, lengths, texts, attributes } = series.readings
  const start = times[from] ?? 0
  const day = Math.floor(start / DAY)
  const step = gridStep(series.readings, from, to)
  const slots = step === 0 ? to - from : ((times[to - 1] ?? 0) - start) / step + 1
  const slotOf = (index: number): number => (step === 0 ? index - from : ((times[index] ?? 0) - start) / step)
  const spread = <Value>(valueAt: (index: number) => Value, blank: Value): Value[] => {
    const column = new Array<Value>(slots).fill(blank)
    for (let index = from; index < to; index++) column[slotOf(index)] = valueAt(index)
    return column
  }

  let values = series.readings.values.subarray(from, to)
  let qualities = series.readings.qualities.subarray(from, to)
  let marks = 0
  for (let index = 0; index < qualities.length; index++) marks = Math.max(marks, qualities[index] ?? 0)
  if (slots > to - from || marks === REMOVED) {
    // Slots without a value hold 0, so that ClickHouse can add whole arrays.
    const given = { values, qualities }
    values = new Float64Array(slots)
    qualities = new Uint8Array(slots).fill(UNUSED)
    for (let index = from; index < to; index++) {
      const quality = given.qualities[index - from] ?? 0
      qualities[slotOf(index)] = quality
      if (quality !== REMOVED) values[slotOf(index)] = given.values[index - from] ?? 0
    }
  } else if (marks === 0) qualities = qualities.subarray(0, 0)

  const { versionAt } = header
  const versions = versionAt ? spread((index) => versionAt(times[index] ?? 0), 0) : []
  out.string(header.namespace)
  out.string(series.channel)
  out.string(series.datasource)
  out.uint16(day)
  out.uint64(header.version)
  out.uint8(WRITERS[header.writer])
  out.uint64(lengths[from] ?? 0)
  out.uint32(start - day * DAY)
  out.uint32(step)
  if (step === 0) out.array(Uint32Array.from(times.subarray(from, to), (time) => time - day * DAY))
  else out.count(0)
  out.uint32(slots)
  writeValues(out, values)
  out.array(qualities)
  // An empty text is a value, while empty attributes are none.
  out.strings(texts ? spread((index) => texts[index] ?? '', '') : [])
  out.strings(attributes?.slice(from, to).some(Boolean) ? spread((index) => attributes[index] ?? '', '') : [])
  out.count(versions.length)
  for (const version of versions) out.uint64(version)
}

/** The last defence against a wrong number: every writer is expected to have checked this already. */
export function assertStorable({ datasource, channel, readings: { times, lengths } }: SeriesReadings): void {
  let previous = -1
  for (let index = 0; index < times.length; index++) {
    const time = times[index] ?? 0
    const length = lengths[index] ?? 0
    if (!(time > previous && time < END_OF_TIME && Number.isInteger(time) && Number.isInteger(length) && length >= 0)) {
      throw new RangeError(`Cannot store ${datasource}/${channel}: time ${time} or length ${length} is out of order`)
    }
    previous = time
  }
}

/** Appends a series as rows of `reading_blocks`, one for each UTC day and interval length. */
export function encodeBlocks(out: RowWriter, header: BlockHeader, series: SeriesReadings): void {
  assertStorable(series)
  const { times, lengths } = series.readings
  for (let from = 0, to = 0; from < times.length; from = to) {
    to = positionOf(times, (Math.floor((times[from] ?? 0) / DAY) + 1) * DAY)
    let same = from
    while (same < to && lengths[same] === lengths[from]) same++
    if (same === to) {
      writeBlock(out, header, series, from, to)
      continue
    }
    const byLength = new Map<number | undefined, number[]>()
    for (let index = from; index < to; index++) {
      const positions = byLength.get(lengths[index]) ?? []
      byLength.set(lengths[index], positions)
      positions.push(index)
    }
    for (const positions of byLength.values()) {
      writeBlock(out, header, { ...series, readings: pickReadings(series.readings, positions) }, 0, positions.length)
    }
  }
}
