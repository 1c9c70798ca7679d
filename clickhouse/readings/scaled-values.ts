/*
 * Meters report decimals. As whole multiples of a fraction they take half the bytes, need no heavy compression, and
 * add up exactly. A block is stored that way only if dividing gives back every one of its values exactly.
 */

const SCALES = [1000, 1_000_000, 1]

/** The values of a block in SQL, however it holds them. */
export const VALUES = 'if(scale = 0, floats, arrayMap(whole -> whole / scale, scaled))'

function fill(scaled: Int32Array, values: Float64Array, scale: number): boolean {
  for (let index = 0; index < values.length; index++) {
    const value = values[index] ?? 0
    const whole = Math.floor(value * scale + 0.5) | 0
    if (whole / scale !== value) return false
    scaled[index] = whole
  }
  return true
}

/** Fills the start of `scaled` and gives the scale, or gives 0 if no scale holds all of `values`. */
export function scaleInto(scaled: Int32Array, values: Float64Array): number {
  for (const scale of SCALES) if (fill(scaled, values, scale)) return scale
  return 0
}
