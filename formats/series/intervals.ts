import { DAY, HOUR, MINUTE, SECOND, type Zone } from '../../domain/time/zones.ts'
import { addLength, calendarLengthOf, isMonths, type Length, ONE_DAY, ONE_MONTH, ONE_WEEK } from './lengths.ts'
import type { Placement } from './placement.ts'
import { ENDS, SHAPE_MASK, SPANS } from './records.ts'

/** This many equal steps in a row are the meter's interval; fewer may be holes. */
const STEADY_RUN = 8
const JITTER_SHARE = 0.02

/** What the distances between a series' times say about its interval. */
export interface Spacing {
  /** Between successive distinct times, without the seconds by which a logger runs late. */
  steps: Float64Array
  /** Undefined with fewer than two times. */
  length: Length | undefined
  /** The share of steps that are one interval long. */
  steadiness: number
  /** Where each steady run of a new length begins, as positions in `steps`. */
  changes: Map<number, number>
}

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b))

function withoutJitter(step: number): number {
  const unit = step >= 55 * SECOND ? MINUTE : SECOND
  const rounded = Math.round(step / unit) * unit
  return Math.abs(step - rounded) <= step * JITTER_SHARE ? rounded : step
}

export function spacingOf(rows: Placement, order: Uint32Array, isDateOnly: boolean): Spacing {
  const all = new Float64Array(order.length)
  const changes = new Map<number, number>()
  let count = 0
  for (let index = 1, run = 0, steady = 0, written = 0, step = 0; index < order.length; index++) {
    const distance = rows.time(order[index] ?? 0) - rows.time(order[index - 1] ?? 0)
    if (distance === 0) continue
    const previous = step
    if (distance !== written) step = withoutJitter(distance)
    written = distance
    all[count++] = step
    run = step === previous ? run + 1 : 1
    if (run !== STEADY_RUN || step === steady || step >= DAY - HOUR) continue
    steady = step
    changes.set(count - STEADY_RUN, step)
  }
  const steps = all.subarray(0, count)
  const [first] = changes.values()
  const length = first ?? unsteadyLength(steps, isDateOnly)
  const known = new Set(changes.values())
  let regular = 0
  for (let index = 0; index < count; index++) {
    const step = steps[index] ?? 0
    if (step === length || known.has(step) || calendarLengthOf(step) === length) regular++
  }
  return { steps, length, changes, steadiness: count === 0 ? 0 : regular / count }
}

function unsteadyLength(steps: Float64Array, isDateOnly: boolean): Length | undefined {
  if (steps.length === 0) return isDateOnly ? ONE_DAY : undefined
  const sorted = steps.toSorted()
  const [shortest = 0, median = 0] = [sorted[0], sorted[(sorted.length - 1) >> 1]]
  if (shortest >= DAY - HOUR) {
    if (calendarLengthOf(shortest) === ONE_MONTH || calendarLengthOf(median) === ONE_MONTH) return ONE_MONTH
    // One long step may be a hole in daily readings, but not two in a row.
    const period = calendarLengthOf(shortest)
    const repeats = steps.length >= 2 && calendarLengthOf(sorted[steps.length >> 1] ?? 0) === period
    if (period && isMonths(period) && repeats) return period
    if (steps.length >= 2 && steps.every((step) => Math.round(step / DAY) % 7 === 0)) return ONE_WEEK
    if (isDateOnly || steps.every((step) => Math.abs(step - Math.round(step / DAY) * DAY) <= HOUR)) return ONE_DAY
  }
  const common = steps.reduce(gcd, 0)
  return common >= MINUTE || common === shortest ? common : median
}

/**
 * Gives a length to each row that lacks one, and moves times written as ends to their starts. With `spacing`, `length`
 * was inferred from it, so it follows a change of step and never makes one interval run into the next.
 */
export function applyLengths(
  rows: Placement,
  order: Uint32Array,
  { length, spacing, zone }: { length: Length; spacing?: Spacing | undefined; zone: Zone },
): void {
  const { times, lengths } = rows
  if (!spacing && length > 0 && length < DAY - HOUR && !rows.has(SHAPE_MASK) && !rows.hasOthers) {
    lengths.fill(length)
    return
  }
  let current = length
  let previous = Number.NEGATIVE_INFINITY
  for (let index = 0, step = 0; index < order.length; step++) {
    const time = rows.time(order[index] ?? 0)
    let after = index + 1
    while (after < order.length && times[order[after] ?? 0] === time) after++
    const next = after < order.length ? rows.time(order[after] ?? 0) : Number.POSITIVE_INFINITY
    const endsHere = current
    if (spacing && spacing.changes.size > 1) current = spacing.changes.get(step) ?? current
    for (; index < after; index++) {
      const row = order[index] ?? 0
      const shape = rows.shape(row)
      if (shape === SPANS) continue
      const isEnd = shape === ENDS
      const own = rows.other(row)
      const nominal = own || (isEnd ? endsHere : current)
      const room = isEnd ? time - previous : next - time
      let elapsed = nominal > 0 ? nominal : Math.abs(addLength(time, nominal, zone, isEnd ? -1 : 1) - time)
      // A day or a month runs to the next one, in whatever zone and on whatever day the source closes it.
      const slack = isMonths(nominal) && spacing && !own ? 5 * DAY : HOUR
      if (elapsed >= DAY - HOUR && Math.abs(room - elapsed) <= slack) elapsed = room
      else if (spacing && !own) elapsed = Math.min(elapsed, room)
      lengths[row] = elapsed
      if (isEnd) times[row] = time - elapsed
    }
    previous = time
  }
}
