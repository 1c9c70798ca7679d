import type { Block } from './decode-blocks.ts'
import { UNUSED } from './encode-blocks.ts'

/** Past this many empty slots for each that is written, sorting the readings is less work. */
const MAX_SPARSENESS = 8

/** Whether `block` can be laid over `below` slot by slot, all of it being newer. */
function liesOver(block: Block, below: Block): boolean {
  const { step, length, first, version, versions } = block
  const isSameGrid = step > 0 && step === below.step && length === below.length && (first - below.first) % step === 0
  return isSameGrid && version > below.version && versions.length === 0
}

/**
 * The blocks of one series and day as one, for the usual case in which corrections keep to the grid. Undefined where
 * the versions have to be resolved reading by reading.
 */
export function flattenBlocks(unordered: readonly Block[]): Block | undefined {
  const blocks = unordered.toSorted((a, b) => a.version - b.version)
  const [oldest] = blocks
  if (!oldest || blocks.length === 1) return oldest
  const { step } = oldest
  let { first } = oldest
  let end = 0
  let written = 0
  for (const [index, block] of blocks.entries()) {
    const below = blocks[index - 1]
    if (block.texts.length > 0 || block.attributes.length > 0 || (below && !liesOver(block, below))) return undefined
    first = Math.min(first, block.first)
    end = Math.max(end, block.first + block.slots * step)
    written += block.slots
  }
  const slots = (end - first) / step
  if (slots > MAX_SPARSENESS * written) return undefined

  const buffer = new ArrayBuffer(slots * 9)
  const floats = new DataView(buffer, 0, slots * 8)
  const qualities = new Uint8Array(buffer, slots * 8).fill(UNUSED)
  for (const block of blocks) {
    const { scale, scaled } = block
    for (let slot = 0, place = (block.first - first) / step; slot < block.slots; slot++, place++) {
      const quality = block.qualities.length > 0 ? (block.qualities[slot] ?? 0) : 0
      if (quality === UNUSED) continue
      const value = scale === 0 ? block.floats.getFloat64(slot * 8, true) : scaled.getInt32(slot * 4, true) / scale
      floats.setFloat64(place * 8, value, true)
      qualities[place] = quality
    }
  }
  return { ...oldest, first, slots, scale: 0, floats, qualities }
}
