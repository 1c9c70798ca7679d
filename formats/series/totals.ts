import { DAY, HOUR } from '../../domain/time/zones.ts'
import type { Placement, RowReporter } from './placement.ts'

/** How far a total may be from the sum of its rounded parts. */
const TOLERANCE = 0.01

/** Drops rows for a day or longer that only add up the shorter rows within them. `order` is by time. */
export function dropTotals(rows: Placement, order: Uint32Array, report: RowReporter): void {
  const { times, lengths } = rows
  let first = 0
  let firstTime = Number.NaN
  for (const [index, row] of order.entries()) {
    const [start = 0, length = 0] = [times[row], lengths[row]]
    if (start !== firstTime) first = index
    firstTime = start
    if (length < DAY - HOUR || index - first > 4) continue
    let [sum, parts] = [0, 0]
    for (let other = first; other < order.length && !(rows.time(order[other] ?? 0) >= start + length); other++) {
      const part = order[other] ?? 0
      if ((lengths[part] ?? 0) >= DAY - HOUR) {
        if (rows.time(part) > start) break
        continue
      }
      sum += rows.value(part) || 0
      parts++
    }
    if (parts < 2 || !(Math.abs(sum - rows.value(row)) <= TOLERANCE * Math.abs(sum))) continue
    times[row] = Number.NaN
    report.assume('Rows for a whole day that add up the intervals within it were not read.')
  }
}
