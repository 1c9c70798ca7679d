import { formatLength } from '../../domain/time/durations.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { filterColumns, findTime, type NumberColumns, overlayColumns, reindexColumns } from './columns.ts'

export interface AlignOptions {
  /** Which times to keep: those of either series (the default), of both, or of this one. */
  join?: 'outer' | 'inner' | 'left' | undefined
  /** Stands in for a missing value. */
  fill?: number | undefined
}

/** Both series on the same times. Intervals of different lengths are refused, since their values do not compare. */
export function alignColumns(
  left: NumberColumns,
  right: NumberColumns,
  { join = 'outer', fill = Number.NaN }: AlignOptions,
): [NumberColumns, NumberColumns] {
  if (!['outer', 'inner', 'left'].includes(join)) throw new TypeError(`join "${join}" is not outer, inner or left`)
  const frame =
    join === 'outer' && left.times !== right.times
      ? overlayColumns(right, left)
      : filterColumns(left, (position) => join !== 'inner' || findTime(right.times, left.times[position] ?? 0) >= 0)
  const a = reindexColumns(left, frame, fill)
  const b = reindexColumns(right, frame, fill)
  const clash = a.lengths.findIndex((length, position) => length > 0 && (b.lengths[position] || length) !== length)
  if (clash >= 0) {
    const lengths = [a, b].map(({ lengths }) => formatLength(lengths[clash] ?? 0)).join(' and ')
    throw new RangeError(`intervals of ${lengths} meet at ${formatInstant(a.times[clash] ?? 0)}: resample one first`)
  }
  return [a, b]
}

/** Combines two aligned series point by point; each result has the worse of the two qualities. */
export function combineColumns(
  a: NumberColumns,
  b: NumberColumns,
  operation: (left: number, right: number) => number,
): NumberColumns {
  return {
    times: a.times,
    lengths: a.lengths,
    qualities: a.qualities.map((quality, position) => Math.max(quality, b.qualities[position] ?? 0)),
    values: a.values.map((value, position) => operation(value, b.values[position] ?? Number.NaN)),
  }
}

/** Moves the values `periods` points later, on the same times. */
export function shiftColumns(columns: NumberColumns, periods: number): NumberColumns {
  if (!Number.isInteger(periods)) throw new RangeError('shift by a whole number of points, or by a duration')
  return {
    times: columns.times,
    lengths: columns.lengths,
    qualities: columns.qualities.map((_, position) => columns.qualities[position - periods] ?? 0),
    values: columns.values.map((_, position) => columns.values[position - periods] ?? Number.NaN),
  }
}
