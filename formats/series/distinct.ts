import { optionName, type ReadOptions } from '../../domain/ingestion/options.ts'
import { END_OF_TIME, formatInstant } from '../../domain/time/instants.ts'
import { DAY, HOUR } from '../../domain/time/zones.ts'
import type { Placement, RowReporter } from './placement.ts'
import { BESIDE_VALUES, EXTRA_UNIT } from './records.ts'

export interface Distinct {
  /** The rows to store, in order of time. */
  kept: Uint32Array
  duplicates: number
  blank: number
  /** From the first interval's start to the last one's end, blank ones included. */
  start: number
  end: number
}

/** Keeps one value per time: exact repeats are counted, and rows that disagree or overlap are reported. */
export function distinctRows(
  rows: Placement,
  order: Uint32Array,
  { report, onConflict, isText }: { report: RowReporter; onConflict: ReadOptions['onConflict']; isText: boolean },
): Distinct {
  const { times, lengths, owned } = rows
  // What is kept never gets ahead of what is read, so it takes the place of `order`.
  const kept = order
  // One by one, since V8 boxes a double that comes out of a destructured array at every step of a loop.
  let count = 0
  let duplicates = 0
  let blank = 0
  let start = Number.POSITIVE_INFINITY
  let end = Number.NEGATIVE_INFINITY
  let last = 0
  let lastTime = Number.NaN
  let lastEnd = Number.NEGATIVE_INFINITY
  const textOf = (row: number): number => (isText ? Math.floor(rows.flags(row) / EXTRA_UNIT) : 0)
  for (let index = 0; index < order.length; index++) {
    const row = order[index] ?? 0
    const time = times[row] ?? 0
    const length = lengths[row] ?? 0
    const value = rows.value(row)
    if (!(time >= owned.start && time < owned.end)) continue
    if (time < 0 || time + length > END_OF_TIME) {
      report.badRow(row, 'the time is outside the years 1970 to 2148')
      continue
    }
    if (Number.isNaN(value)) {
      blank++
      if (rows.flags(row) & BESIDE_VALUES) continue
    } else if (time === lastTime) {
      if (value === rows.value(last) && length === lengths[last] && textOf(row) === textOf(last)) {
        duplicates++
        continue
      }
      const what = isText
        ? 'another text'
        : `${rows.value(last)}${length === lengths[last] ? '' : ' over another length'}`
      const clash = `${formatInstant(time)} has ${isText ? 'one text' : value} on line ${rows.line(row)} but ${what} on line ${rows.line(last)}`
      if (onConflict === 'last') {
        report.leaveOut(last, `${clash}; the later was kept`)
        kept[count - 1] = row
        last = row
        lastEnd = time + length
      } else if (onConflict === 'first') report.leaveOut(row, `${clash}; the earlier was kept`)
      else report.badRow(row, `${clash}; ${optionName('onConflict')} first or last picks one`)
      continue
    } else {
      if (time < lastEnd) {
        // Sources that give days and months in fixed seconds are an hour out at a clock change.
        if (lastEnd - time > HOUR || lastEnd - lastTime < DAY) {
          report.badRow(row, `the interval from ${formatInstant(time)} overlaps the one on line ${rows.line(last)}`)
          continue
        }
        lengths[last] = time - lastTime
      }
      kept[count++] = row
      last = row
      lastTime = time
      lastEnd = time + length
    }
    if (time < start) start = time
    if (time + length > end) end = time + length
  }
  return { kept: kept.subarray(0, count), duplicates, blank, start, end }
}
