import {
  pickReadings,
  positionOf,
  REMOVED,
  type Readings,
  type SeriesReadings,
} from '../../domain/readings/readings.ts'
import { END_OF_TIME } from '../../domain/time/instants.ts'
import { DAY } from '../../domain/time/zones.ts'
import { RowWriter } from '../connection/row-binary.ts'
import { writeValues } from './scaled-values.ts'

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

/** The readings `[from, to)` of a series, and the slots that they take in one block. */
interface Layout {
  readings: Readings
  from: number
  to: number
  step: number
  slots: number
}

function slotOf({ readings: { times }, from, step }: Layout, index: number): number {
  return step === 0 ? index - from : ((times[index] ?? 0) - (times[from] ?? 0)) / step
}

function spread<Value>(layout: Layout, valueAt: (index: number) => Value, blank: Value): Value[] {
  const column = new Array<Value>(layout.slots).fill(blank)
  for (let index = layout.from; index < layout.to; index++) column[slotOf(layout, index)] = valueAt(index)
  return column
}

function writeValuesAndQualities(out: RowWriter, layout: Layout): void {
  const { readings, from, to, slots } = layout
  let marks = 0
  for (let index = from; index < to; index++) marks |= readings.qualities[index] ?? 0
  if (slots === to - from && marks === 0) {
    writeValues(out, readings.values, from, to)
    out.count(0)
    return
  }
  // Slots without a value hold 0, so that ClickHouse can add whole arrays.
  const values = new Float64Array(slots)
  const qualities = new Uint8Array(slots).fill(UNUSED)
  for (let index = from; index < to; index++) {
    const slot = slotOf(layout, index)
    qualities[slot] = readings.qualities[index] ?? 0
    if (qualities[slot] !== REMOVED) values[slot] = readings.values[index] ?? 0
  }
  writeValues(out, values, 0, slots)
  out.array(qualities)
}

/** Writes what follows the key of the series in a row. */
function writeBlock(out: RowWriter, header: BlockHeader, readings: Readings, from: number, to: number): void {
  const { times, lengths, texts, attributes } = readings
  const start = times[from] ?? 0
  const day = Math.floor(start / DAY)
  const step = gridStep(readings, from, to)
  const slots = step === 0 ? to - from : ((times[to - 1] ?? 0) - start) / step + 1
  const layout = { readings, from, to, step, slots }
  const { versionAt } = header
  out.uint16(day)
  out.uint64(header.version)
  out.uint8(WRITERS[header.writer])
  out.uint64(lengths[from] ?? 0)
  out.uint32(start - day * DAY)
  out.uint32(step)
  if (step === 0) out.array(Uint32Array.from(times.subarray(from, to), (time) => time - day * DAY))
  else out.count(0)
  out.uint32(slots)
  writeValuesAndQualities(out, layout)
  // An empty text is a value, while empty attributes are none.
  out.strings(texts ? spread(layout, (index) => texts[index] ?? '', '') : [])
  out.strings(attributes?.slice(from, to).some(Boolean) ? spread(layout, (index) => attributes[index] ?? '', '') : [])
  const versions = versionAt ? spread(layout, (index) => versionAt(times[index] ?? 0), 0) : []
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
  const { readings } = series
  const { times, lengths } = readings
  const names = new RowWriter(256)
  for (const name of [header.namespace, series.channel, series.datasource]) names.string(name)
  const key = names.bytes()
  for (let from = 0, to = 0; from < times.length; from = to) {
    to = positionOf(times, (Math.floor((times[from] ?? 0) / DAY) + 1) * DAY)
    let same = from
    while (same < to && lengths[same] === lengths[from]) same++
    if (same === to) {
      out.raw(key)
      writeBlock(out, header, readings, from, to)
      continue
    }
    const byLength = new Map<number | undefined, number[]>()
    for (let index = from; index < to; index++) {
      const positions = byLength.get(lengths[index]) ?? []
      byLength.set(lengths[index], positions)
      positions.push(index)
    }
    for (const positions of byLength.values()) {
      out.raw(key)
      writeBlock(out, header, pickReadings(readings, positions), 0, positions.length)
    }
  }
}
