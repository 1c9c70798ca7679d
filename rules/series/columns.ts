import { type Attributes, allocateReadings, positionOf } from '../../domain/readings/readings.ts'

/** The storage of a Series: columns of equal length in strictly ascending time. Series share them, so never write. */
export interface Columns<T = number> {
  times: Float64Array
  /** Milliseconds; 0 for an instant, or when not known. */
  lengths: Float64Array
  qualities: Uint8Array
  /** A Float64Array for numbers, with NaN where one is missing. */
  values: ArrayLike<T>
  /** By time. It may hold times that the series does not. */
  attributes?: ReadonlyMap<number, Attributes> | undefined
}

export interface NumberColumns extends Columns {
  values: Float64Array
}

export function allocateColumns(count: number): NumberColumns {
  const { times, lengths, values, qualities } = allocateReadings(count)
  return { times, lengths, values, qualities }
}

/** The first position from `from` on whose value is NaN, or the length. */
export function nextMissing(values: Float64Array, from = 0): number {
  const count = values.length
  let position = from
  while (position < count && !Number.isNaN(values[position])) position++
  return position
}

export function isMissing(value: unknown): value is null | undefined {
  return value === null || value === undefined || Number.isNaN(value)
}

/** The values that `produce` gives, in a Float64Array if all are numbers or missing. */
export function collectValues<T>(count: number, produce: (position: number) => T): ArrayLike<T>
export function collectValues(count: number, produce: (position: number) => unknown): ArrayLike<unknown> {
  const numbers = new Float64Array(count)
  for (let position = 0; position < count; position++) {
    const value = produce(position) ?? Number.NaN
    if (typeof value !== 'number') {
      const values: unknown[] = Array.from(numbers.subarray(0, position), (seen) => (isMissing(seen) ? null : seen))
      values.push(value)
      while (values.length < count) values.push(produce(values.length) ?? null)
      return values
    }
    numbers[position] = value
  }
  return numbers
}

/** The value at a position that is known to exist. */
export function valueAt<T>(values: ArrayLike<T>, position: number): T
export function valueAt(values: ArrayLike<unknown>, position: number): unknown {
  return values[position]
}

/** The position of `time`, or -1. */
export function findTime(times: Float64Array, time: number): number {
  const position = positionOf(times, time)
  return times[position] === time ? position : -1
}

/** A stretch `[from, to)` of a series. */
export interface Piece<T> {
  columns: Columns<T>
  from: number
  to: number
}

/** Joins pieces end to end. Whole stretches are copied at once, which is what keeps filters and merges fast. */
function joinPieces<T>(pieces: readonly Piece<T>[]): Columns<T>
function joinPieces(pieces: readonly Piece<unknown>[]): Columns<unknown> {
  const joined = allocateColumns(pieces.reduce((count, { from, to }) => count + to - from, 0))
  let offset = 0
  let numeric = true
  for (const { columns, from, to } of pieces) {
    joined.times.set(columns.times.subarray(from, to), offset)
    joined.lengths.set(columns.lengths.subarray(from, to), offset)
    joined.qualities.set(columns.qualities.subarray(from, to), offset)
    if (columns.values instanceof Float64Array) joined.values.set(columns.values.subarray(from, to), offset)
    else numeric = false
    offset += to - from
  }
  if (numeric) return joined
  const values: unknown[] = []
  for (const { columns, from, to } of pieces) for (let at = from; at < to; at++) values.push(columns.values[at])
  return { ...joined, values }
}

export function sliceColumns<T>(columns: Columns<T>, from: number, to: number): Columns<T> {
  if (from <= 0 && to >= columns.times.length) return columns
  return { ...joinPieces([{ columns, from, to: Math.max(from, to) }]), attributes: columns.attributes }
}

export function filterColumns<T>(columns: Columns<T>, keep: (position: number) => unknown): Columns<T> {
  const count = columns.times.length
  const pieces: Piece<T>[] = []
  let from = 0
  for (let position = 0; position <= count; position++) {
    if (position < count && keep(position)) continue
    if (position > from) pieces.push({ columns, from, to: position })
    if (from === 0 && position === count) return columns
    from = position + 1
  }
  return { ...joinPieces(pieces), attributes: columns.attributes }
}

/** Every point of both; where both have one, that of `top`, with its attributes alone. */
export function overlayColumns<T>(bottom: Columns<T>, top: Columns<T>): Columns<T> {
  if (top.times.length === 0 || bottom === top) return bottom
  if (bottom.times.length === 0) return top
  const pieces: Piece<T>[] = []
  let below = 0
  for (let from = 0; from < top.times.length; ) {
    const until = positionOf(bottom.times, top.times[from] ?? 0)
    if (until > below) pieces.push({ columns: bottom, from: below, to: until })
    below = until
    let to = from
    for (; to < top.times.length && (top.times[to] ?? 0) <= (bottom.times[below] ?? Number.POSITIVE_INFINITY); to++) {
      if (top.times[to] === bottom.times[below]) below++
    }
    pieces.push({ columns: top, from, to })
    from = to
  }
  pieces.push({ columns: bottom, from: below, to: bottom.times.length })
  const attributes = new Map<number, Attributes>()
  for (const [time, held] of bottom.attributes ?? []) if (findTime(top.times, time) < 0) attributes.set(time, held)
  for (const [time, held] of top.attributes ?? []) if (findTime(top.times, time) >= 0) attributes.set(time, held)
  return { ...joinPieces(pieces), attributes: attributes.size > 0 ? attributes : undefined }
}

/** The numbers of `columns` at each time of `frame`, or `fill`. */
export function reindexColumns(columns: NumberColumns, frame: Columns<unknown>, fill: number): NumberColumns {
  if (columns.times === frame.times && Number.isNaN(fill)) return columns
  const result = { ...allocateColumns(frame.times.length), times: frame.times, attributes: columns.attributes }
  let at = 0
  for (let position = 0; position < frame.times.length; position++) {
    const time = frame.times[position] ?? 0
    while ((columns.times[at] ?? Number.POSITIVE_INFINITY) < time) at++
    const found = columns.times[at] === time
    const value = found ? (columns.values[at] ?? fill) : fill
    result.values[position] = Number.isNaN(value) ? fill : value
    result.lengths[position] = (found && columns.lengths[at]) || (frame.lengths[position] ?? 0)
    result.qualities[position] = found ? (columns.qualities[at] ?? 0) : 0
  }
  return result
}

/** Refuses anything but numbers, naming the first that is not. */
export function numberColumns(columns: Columns<unknown>): NumberColumns {
  const { values, times } = columns
  if (values instanceof Float64Array) return { ...columns, values }
  const numbers = Float64Array.from(times, (time, position) => {
    const value = values[position] ?? Number.NaN
    if (typeof value === 'number') return value
    throw new TypeError(`the value at ${new Date(time).toISOString()} is not a number but of type ${typeof value}`)
  })
  return { ...columns, values: numbers }
}
