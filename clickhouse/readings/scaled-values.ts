import type { RowWriter } from '../connection/row-binary.ts'

/*
 * Meters report decimals. As whole multiples of a fraction they take half the bytes, need no heavy compression, and
 * add up exactly. A block is stored that way only if dividing gives back every one of its values exactly.
 */

const SCALES = [1000, 1_000_000, 1]

/** The values of a block in SQL, however it holds them. */
export const VALUES = 'if(scale = 0, floats, arrayMap(whole -> whole / scale, scaled))'

/** Writes the columns `scale`, `scaled` and `floats` for the values in `[from, to)`. */
export function writeValues(out: RowWriter, values: Float64Array, from: number, to: number): void {
  const start = out.length
  for (const scale of SCALES) {
    out.uint32(scale)
    out.count(to - from)
    let position = out.reserve(4 * (to - from))
    const { view } = out
    let index = from
    for (; index < to; index++, position += 4) {
      const value = values[index] ?? 0
      const whole = Math.floor(value * scale + 0.5) | 0
      if (whole / scale !== value) break
      view.setInt32(position, whole, true)
    }
    if (index === to) {
      out.count(0)
      return
    }
    out.rewind(start)
  }
  out.uint32(0)
  out.count(0)
  out.array(values.subarray(from, to))
}
