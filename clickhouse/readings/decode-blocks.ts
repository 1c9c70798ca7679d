import {
  allocateReadings,
  pickReadings,
  REMOVED,
  type Readings,
  sliceReadings,
} from '../../domain/readings/readings.ts'
import { DAY } from '../../domain/time/zones.ts'
import type { RowReader } from '../connection/row-binary.ts'
import { UNUSED } from './encode-blocks.ts'
import { flattenBlocks } from './flatten-blocks.ts'

export const BLOCK_COLUMNS =
  'day, version, length, first, step, offsets, slots, scale, scaled, floats, qualities, texts, attributes, versions'

export interface Block {
  day: number
  version: number
  length: number
  first: number
  step: number
  offsets: Uint32Array
  slots: number
  scale: number
  scaled: DataView
  floats: DataView
  qualities: Uint8Array
  texts: string[]
  attributes: string[]
  versions: number[]
}

/** Reads BLOCK_COLUMNS. */
export function readBlock(reader: RowReader): Block {
  return {
    day: reader.uint16(),
    version: reader.uint64(),
    length: reader.uint64(),
    first: reader.uint32(),
    step: reader.uint32(),
    offsets: reader.uint32s(),
    slots: reader.uint32(),
    scale: reader.uint32(),
    scaled: reader.numbers(4),
    floats: reader.numbers(8),
    qualities: reader.bytes(),
    texts: reader.list(() => reader.string()),
    attributes: reader.list(() => reader.string()),
    versions: reader.list(() => reader.uint64()),
  }
}

/** The blocks as if they said nothing about the times before `cutoff`. */
export function withoutOlder(blocks: readonly Block[], cutoff: number): Block[] {
  return blocks.flatMap((block) => {
    const { day, first, step, offsets, slots } = block
    if ((day + 1) * DAY <= cutoff) return []
    if (day * DAY >= cutoff) return [block]
    const qualities = Uint8Array.from({ length: slots }, (_, slot) => {
      const time = day * DAY + (step === 0 ? (offsets[slot] ?? 0) : first + slot * step)
      return time < cutoff ? UNUSED : (block.qualities[slot] ?? 0)
    })
    return [{ ...block, qualities }]
  })
}

export interface VersionedReadings extends Readings {
  /** The version that wrote each reading. */
  versions: Float64Array
}

/** Lays all slots of `blocks` end to end. */
function expand(blocks: readonly Block[]): Readings {
  const all = allocateReadings(blocks.reduce((count, block) => count + block.slots, 0))
  const { times, values } = all
  let position = 0
  for (const block of blocks) {
    const { offsets, first, step, slots, scale, scaled, floats } = block
    const midnight = block.day * DAY
    for (let slot = 0; slot < slots; slot++) {
      times[position + slot] = midnight + (step === 0 ? (offsets[slot] ?? 0) : first + slot * step)
      values[position + slot] =
        scale === 0 ? floats.getFloat64(slot * 8, true) : scaled.getInt32(slot * 4, true) / scale
    }
    all.lengths.fill(block.length, position, position + slots)
    all.qualities.set(block.qualities, position)
    for (const name of ['texts', 'attributes'] as const) {
      if (block[name].length === 0) continue
      const column = all[name] ?? new Array<string>(all.times.length).fill('')
      for (const [slot, text] of block[name].entries()) column[position + slot] = text
      all[name] = column
    }
    position += slots
  }
  return all
}

function versionsOf(blocks: readonly Block[], count: number): Float64Array {
  const versions = new Float64Array(count)
  let position = 0
  for (const block of blocks) {
    const { slots } = block
    if (block.versions.length > 0) versions.set(block.versions, position)
    else versions.fill(block.version, position, position + slots)
    position += slots
  }
  return versions
}

/** The position of the newest slot at each time, in order of time. */
function newestPositions(blocks: readonly Block[], all: Readings, versions: Float64Array): number[] {
  const { times, lengths, values, qualities } = all
  const positions: number[] = []
  let end = 0
  for (let index = 0; index < blocks.length; ) {
    const start = end
    const firstBlock = index
    for (const day = blocks[index]?.day; blocks[index]?.day === day; index++) {
      end += blocks[index]?.slots ?? 0
    }
    const used: number[] = []
    for (let position = start; position < end; position++) if (qualities[position] !== UNUSED) used.push(position)
    if (index - firstBlock > 1) {
      // Two datasources of one run may store on the same series. What they say settles that tie, so that the order of
      // the blocks, which compaction changes, does not.
      used.sort(
        (a, b) =>
          (times[a] ?? 0) - (times[b] ?? 0) ||
          (versions[b] ?? 0) - (versions[a] ?? 0) ||
          (values[b] ?? 0) - (values[a] ?? 0) ||
          (qualities[a] ?? 0) - (qualities[b] ?? 0) ||
          (lengths[a] ?? 0) - (lengths[b] ?? 0),
      )
    }
    let previous = -1
    for (const position of used) {
      if (times[position] !== previous) positions.push(position)
      previous = times[position] ?? 0
    }
  }
  return positions
}

const inDayOrder = (blocks: readonly Block[]): Block[] => blocks.toSorted((a, b) => a.day - b.day)

/** The newest word on each timestamp of one series, removals included, with its version. */
export function resolveVersions(unordered: readonly Block[]): VersionedReadings {
  const blocks = inDayOrder(unordered)
  const all = expand(blocks)
  const versions = versionsOf(blocks, all.times.length)
  const positions = newestPositions(blocks, all, versions)
  const picked = new Float64Array(positions.length)
  for (let index = 0; index < picked.length; index++) picked[index] = versions[positions[index] ?? 0] ?? 0
  return { ...pickReadings(all, positions), versions: picked }
}

/** Closes up the slots that hold no reading, in place. */
function dropBlanks(readings: Readings): Readings {
  const { times, lengths, values, qualities, texts, attributes } = readings
  let kept = 0
  for (let index = 0; index < times.length; index++) {
    const quality = qualities[index] ?? 0
    if (quality >= REMOVED) continue
    if (kept < index) {
      times[kept] = times[index] ?? 0
      lengths[kept] = lengths[index] ?? 0
      values[kept] = values[index] ?? 0
      qualities[kept] = quality
      if (texts) texts[kept] = texts[index] ?? ''
      if (attributes) attributes[kept] = attributes[index] ?? ''
    }
    kept++
  }
  return sliceReadings(readings, 0, kept)
}

/** The readings that the blocks of one series leave standing. */
export function resolveBlocks(unordered: readonly Block[]): Readings {
  const blocks = inDayOrder(unordered)
  const days: Block[] = []
  for (let from = 0, to = 0; from < blocks.length; from = to) {
    while (blocks[to]?.day === blocks[from]?.day) to++
    const block = to - from === 1 ? blocks[from] : flattenBlocks(blocks.slice(from, to))
    if (!block) return dropBlanks(resolveVersions(blocks))
    days.push(block)
  }
  return dropBlanks(expand(days))
}
