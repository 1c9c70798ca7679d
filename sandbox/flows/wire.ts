import type { Attributes } from '../../domain/readings/readings.ts'
import { allocateColumns, type NumberColumns } from '../../rules/series/columns.ts'

/**
 * What crosses into and out of a realm, where only text can: JSON, and all the numbers of its series in bulk.
 * Between the processes the numbers stay binary.
 */
export interface Packet {
  json: string
  numbers: Float64Array
}

/** A series within the JSON of a packet. Its numbers are its values, followed by its runs. */
export interface PackedColumns {
  offset: number
  count: number
  runs: number
  attributes: [number, Attributes][]
  /** The exact values, if some of them are text. */
  texts?: string[] | undefined
}

/** A run is evenly spaced readings of one length and quality: first time, step, length, quality and count. */
const RUN_SIZE = 5

type Plain = Omit<NumberColumns, 'attributes'>

function runsOf({ times, lengths, qualities }: Plain): number[] {
  const runs: number[] = []
  for (let from = 0, to = 1; from < times.length; from = to++) {
    const start = times[from] ?? 0
    const step = (times[to] ?? start) - start
    const length = lengths[from] ?? 0
    const quality = qualities[from] ?? 0
    while (
      to < times.length &&
      times[to] === start + (to - from) * step &&
      lengths[to] === length &&
      qualities[to] === quality
    )
      to++
    runs.push(start, step, length, quality, to - from)
  }
  return runs
}

export class PacketWriter {
  readonly #parts: ArrayLike<number>[] = []
  #size = 0

  add(columns: Plain, attributes: Iterable<[number, Attributes]> = []): PackedColumns {
    const runs = runsOf(columns)
    const packed = { offset: this.#size, count: columns.times.length, runs: runs.length / RUN_SIZE }
    this.#parts.push(columns.values, runs)
    this.#size += columns.values.length + runs.length
    return { ...packed, attributes: [...attributes] }
  }

  finish(content: unknown): Packet {
    const numbers = new Float64Array(this.#size)
    let offset = 0
    for (const part of this.#parts) {
      numbers.set(part, offset)
      offset += part.length
    }
    return { json: JSON.stringify(content), numbers }
  }
}

export function unpackColumns(numbers: Float64Array, packed: PackedColumns): NumberColumns {
  const { offset, count, runs, attributes } = packed
  if (offset + count + runs * RUN_SIZE > numbers.length) throw new RangeError('a series lies outside its packet')
  const columns = allocateColumns(count)
  const { times } = columns
  columns.values.set(numbers.subarray(offset, offset + count))
  let from = 0
  for (let at = offset + count; at < offset + count + runs * RUN_SIZE; at += RUN_SIZE) {
    const start = numbers[at] ?? 0
    const step = numbers[at + 1] ?? 0
    const to = Math.min(from + Math.max(numbers[at + 4] ?? 0, 0), count)
    for (let position = from; position < to; position++) times[position] = start + (position - from) * step
    columns.lengths.fill(numbers[at + 2] ?? 0, from, to)
    columns.qualities.fill(numbers[at + 3] ?? 0, from, to)
    from = to
  }
  if (from !== count) throw new RangeError('the runs of a series do not cover it')
  return { ...columns, attributes: attributes.length > 0 ? new Map(attributes) : undefined }
}
