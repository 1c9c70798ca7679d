import { positionOf } from '../../domain/readings/readings.ts'
import { DAY } from '../../domain/time/zones.ts'
import type { AbstractRule } from '../framework/rule.ts'
import type { Point } from '../series/points.ts'
import { Series } from '../series/series.ts'
import { quantile } from '../series/statistics.ts'
import { toMillis } from '../series/time.ts'
import { declare, type Settings } from './settings.ts'

export const REGISTER = declare({
  rollover: {
    type: 'number',
    required: false,
    minimum: 0,
    description: 'The value at which the register wraps to zero',
  },
  multiplier: { type: 'number', default: 1, description: 'The amount that one unit of the register stands for' },
  snap: { type: 'duration', default: 'PT2M', description: "A read this close to an interval's edge counts as on it" },
})

export interface RegisterReads {
  /** Stretches of valid reads that never fall, rollovers added in. Nothing is known of use between two stretches. */
  stretches: Point[][]
  /** Reads that are wrong, such as a momentary zero. */
  invalid: Series<object>
  /** Reads at which the register fell for good, as after a meter exchange or a rollover that was not configured. */
  drops: Series<object>
}

const LONGEST_DIP = 3
/** A wrap that would mean using more than this share of the register's range is not believed. */
const LARGEST_WRAP = 0.1

/** How many reads from `from` on lie below `level` and then give way to one that does not; 0 if they never do. */
function dipLength(reads: readonly Point[], from: number, level: number): number {
  for (let to = from, isStuck = true; to < reads.length; to++) {
    const value = reads[to]?.value ?? 0
    if (value >= level) return to - from
    isStuck &&= value === reads[from]?.value
    if (!isStuck && to - from >= LONGEST_DIP) return 0
  }
  // Zeros at the end may yet turn out to be momentary.
  return reads.slice(from).every(({ value }) => value === 0) ? reads.length - from : 0
}

/** How many zeros at the start stand before a register that is evidently far along. */
function leadingZeros(reads: readonly Point[]): number {
  const first = reads.findIndex(({ value }) => value !== 0)
  const steps = reads.slice(first + 1).map(({ value }, at) => Math.abs(value - (reads[first + at]?.value ?? 0)))
  const usual = quantile(
    steps.filter((step) => step > 0),
    0.5,
  )
  return first > 0 && (reads[first]?.value ?? 0) > 1000 * usual ? first : 0
}

export function readRegister(series: Series, rollover: number | undefined): RegisterReads {
  const reads = series.dropMissing().points()
  const invalid = reads.slice(0, leadingZeros(reads))
  const drops: { time: number; value: object }[] = []
  const stretches: Point[][] = []
  let stretch: Point[] = []
  let wrapped = 0
  let skipUntil = invalid.length
  for (const [position, read] of reads.entries()) {
    if (position < skipUntil) continue
    const [earlier, last] = [stretch.at(-2), stretch.at(-1)]
    const level = (last?.value ?? Number.NEGATIVE_INFINITY) - wrapped
    if (last && read.value + wrapped < last.value) {
      skipUntil = position + dipLength(reads, position, level)
      for (const low of reads.slice(position, skipUntil)) invalid.push(low)
      if (skipUntil > position) continue
      const isLastTooHigh = earlier && read.value + wrapped >= earlier.value && read.value > 0
      if (isLastTooHigh) invalid.push({ ...(stretch.pop() ?? last), value: level })
      else if (rollover && level <= rollover && read.value + rollover - level <= LARGEST_WRAP * rollover)
        wrapped += rollover
      else {
        drops.push({ time: read.time, value: { from: level, to: read.value } })
        stretch = []
        wrapped = 0
      }
    }
    if (stretch.length === 0) stretches.push(stretch)
    stretch.push({ ...read, value: read.value + wrapped })
  }
  return { stretches, invalid: new Series(invalid).map((value) => ({ value })), drops: new Series(drops) }
}

/** `to - from` without the noise that subtracting two large numbers leaves. */
export function difference(from: number, to: number): number {
  const digits = Math.ceil(Math.log10(Math.max(Math.abs(from), Math.abs(to), 1)))
  return Number((to - from).toFixed(Math.max(14 - digits, 0)))
}

/** The intervals `[from, to)` of a series that exactly cover the time between two register reads. */
export interface RegisterPeriod {
  from: number
  to: number
  difference: number
}

/** The periods between consecutive reads of the register channel that `series` covers without a gap. */
export async function registerPeriods(
  rule: AbstractRule,
  series: Series,
  settings: Settings<typeof REGISTER> & { register: string },
): Promise<RegisterPeriod[]> {
  const { times, lengths } = series.columns
  if (series.empty) return []
  const snap = toMillis(settings.snap)
  const ends = times.map((time, position) => time + (lengths[position] ?? 0))
  const range = { start: (times[0] ?? 0) - DAY, end: (ends.at(-1) ?? 0) + DAY }
  const frame = await rule.timeseriesService.getLatest(rule.datasource.id, settings.register, range)
  const nearest = (edges: Float64Array, time: number): number | undefined => {
    const after = positionOf(edges, time)
    const distance = (position: number): number => Math.abs((edges[position] ?? Number.POSITIVE_INFINITY) - time)
    const position = distance(after - 1) < distance(after) ? after - 1 : after
    return distance(position) <= snap ? position : undefined
  }
  return readRegister(frame.get(settings.register), settings.rollover).stretches.flatMap((stretch) => {
    const onEdges = stretch.filter(
      ({ time, quality }) => quality === 'measured' && (nearest(times, time) ?? nearest(ends, time)) !== undefined,
    )
    return onEdges.flatMap((opening, index) => {
      const closing = onEdges[index + 1]
      const [from, last] = [nearest(times, opening.time), closing && nearest(ends, closing.time)]
      if (!closing || from === undefined || last === undefined || last < from) return []
      const isWhole = ends.subarray(from, last).every((end, at) => end === times[from + at + 1])
      return isWhole
        ? { from, to: last + 1, difference: difference(opening.value, closing.value) * settings.multiplier }
        : []
    })
  })
}
