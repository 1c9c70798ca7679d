import type { TimeRange } from '../time/instants.ts'

/** Quality names by their stored code. A higher code is worse, so combining readings takes the maximum. */
export const QUALITIES = ['measured', 'estimated', 'incomplete'] as const
export type Quality = (typeof QUALITIES)[number]

export const MEASURED = 0
export const ESTIMATED = 1
export const INCOMPLETE = 2
/** Only in a write: removes the reading at that time. */
export const REMOVED = 3

export type Scalar = string | number | boolean
export type Attributes = Record<string, Scalar>

/** The readings of one channel of one datasource, as columns of equal length in strictly ascending time. */
export interface Readings {
  /** Epoch milliseconds of the interval's start, or of the instant. */
  times: Float64Array
  /** Interval lengths in milliseconds; 0 for an instant. */
  lengths: Float64Array
  /** Booleans are 0 and 1; a text reading is NaN. */
  values: Float64Array
  qualities: Uint8Array
  /** The exact value where a double cannot hold it (text, 64-bit integers). Absent for plain numbers. */
  texts?: string[] | undefined
  /** Each reading's attributes as JSON, '' for none. Absent when no reading has any. */
  attributes?: string[] | undefined
}

export interface SeriesKey {
  datasource: string
  channel: string
}

/** A series as one text, for a Map. */
export function seriesIdOf({ datasource, channel }: SeriesKey): string {
  return `${datasource}\0${channel}`
}

export interface SeriesReadings extends SeriesKey {
  readings: Readings
}

/** One buffer for all four columns, since allocating and collecting buffers is much of what handling a series costs. */
export function allocateReadings(count: number): Readings {
  const buffer = new ArrayBuffer(count * 25)
  return {
    times: new Float64Array(buffer, 0, count),
    lengths: new Float64Array(buffer, count * 8, count),
    values: new Float64Array(buffer, count * 16, count),
    qualities: new Uint8Array(buffer, count * 24, count),
  }
}

/** A view of positions `[from, to)`; the typed columns are shared, not copied. */
export function sliceReadings(readings: Readings, from: number, to: number): Readings {
  return {
    times: readings.times.subarray(from, to),
    lengths: readings.lengths.subarray(from, to),
    values: readings.values.subarray(from, to),
    qualities: readings.qualities.subarray(from, to),
    texts: readings.texts?.slice(from, to),
    attributes: readings.attributes?.slice(from, to),
  }
}

/** A copy of the readings at `positions`, in that order. */
export function pickReadings(readings: Readings, positions: ArrayLike<number>): Readings {
  const picked = allocateReadings(positions.length)
  for (let index = 0; index < positions.length; index++) {
    const position = positions[index] ?? 0
    picked.times[index] = readings.times[position] ?? 0
    picked.lengths[index] = readings.lengths[position] ?? 0
    picked.values[index] = readings.values[position] ?? 0
    picked.qualities[index] = readings.qualities[position] ?? 0
  }
  const pick = (column: string[] | undefined): string[] | undefined =>
    column && Array.from(positions, (position) => column[position] ?? '')
  return { ...picked, texts: pick(readings.texts), attributes: pick(readings.attributes) }
}

/** The write that removes the readings at `positions`. */
export function removalsAt(readings: Readings, positions: ArrayLike<number>): Readings {
  const { times, lengths, values, qualities } = pickReadings(readings, positions)
  return { times, lengths, values, qualities: qualities.fill(REMOVED) }
}

/** Joins `parts` end to end, without sorting. */
export function concatReadings(parts: readonly Readings[]): Readings {
  const [only, ...others] = parts.filter(({ times }) => times.length > 0)
  if (only && others.length === 0) return only
  const joined = allocateReadings(parts.reduce((count, part) => count + part.times.length, 0))
  let position = 0
  for (const part of parts) {
    joined.times.set(part.times, position)
    joined.lengths.set(part.lengths, position)
    joined.values.set(part.values, position)
    joined.qualities.set(part.qualities, position)
    position += part.times.length
  }
  for (const column of ['texts', 'attributes'] as const) {
    if (!parts.some((part) => part[column])) continue
    joined[column] = parts.flatMap((part) => part[column] ?? new Array<string>(part.times.length).fill(''))
  }
  return joined
}

/** The first position whose time is at or after `time`. */
export function positionOf(times: ArrayLike<number>, time: number): number {
  let low = 0
  let high = times.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if ((times[middle] ?? 0) < time) low = middle + 1
    else high = middle
  }
  return low
}

/** The readings that start in `[start, end)`. */
export function readingsBetween(readings: Readings, range: TimeRange): Readings {
  return sliceReadings(readings, positionOf(readings.times, range.start), positionOf(readings.times, range.end))
}

/** Merges writes to one series, oldest first: the last write wins at each time. Removals are kept. */
export function overlayReadings(writes: readonly Readings[]): Readings {
  const all = concatReadings(writes)
  const { times } = all
  let ascending = 1
  while (ascending < times.length && (times[ascending] ?? 0) > (times[ascending - 1] ?? 0)) ascending++
  if (ascending >= times.length) return all
  const order = Array.from(times.keys()).sort((a, b) => (times[a] ?? 0) - (times[b] ?? 0) || a - b)
  return pickReadings(
    all,
    order.filter((position, index) => times[position] !== times[order[index + 1] ?? -1]),
  )
}

/** From the first reading's start to the last one's end, where an instant lasts a millisecond. */
export function spanOf({ times, lengths }: Readings): TimeRange {
  return { start: times[0] ?? 0, end: (times.at(-1) ?? -1) + (lengths.at(-1) || 1) }
}
