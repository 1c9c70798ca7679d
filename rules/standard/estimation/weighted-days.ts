import type { Weekdays } from '../calendar.ts'
import type { ClockTable } from './clock-table.ts'
import { dayWeights, habitsOf, neighboursOf } from './day-weights.ts'
import type { Gap } from './grid.ts'
import { WeightedValues } from './weighted.ts'

export interface WeightedDaysOptions {
  weekdayOf: Weekdays
  statistic: 'median' | 'mean'
}

/** How much of the deviation that the hours beside a gap show carries into it, and how slowly that fades. */
const LEVEL = { share: 0.7, fadeHours: 56 }

/** How one side of a gap deviates from the usual; NaN where nothing was measured. */
interface Side {
  /** Over several hours. */
  level: number
  /** In the adjoining slot. */
  edge: number
  usualAtEdge: number
}

/** The expected deviation between two known ones, given its correlation with each, as for a first-order process. */
function bridge(before: number, after: number, toBefore: number, toAfter: number): number {
  if (Number.isNaN(before)) return Number.isNaN(after) ? 0 : after * toAfter
  if (Number.isNaN(after)) return before * toBefore
  const weighted = before * toBefore * (1 - toAfter ** 2) + after * toAfter * (1 - toBefore ** 2)
  return weighted / (1 - (toBefore * toAfter) ** 2)
}

/**
 * What is usual at each clock time of the gap, as a weighted average of other days, corrected by how far the readings
 * on both sides deviate from what is usual there. NaN where no other day has a reading.
 */
export function estimateFromDays(table: ClockTable, gap: Gap, { weekdayOf, statistic }: WeightedDaysOptions): number[] {
  const { values, slotsPerDay, firstDay } = table
  const slots = Array.from({ length: gap.to - gap.from }, (_, at) => table.slotOf(gap.from + at))
  const slotHours = 24 / slotsPerDay
  const stretch = { first: slots[0] ?? 0, last: slots.at(-1) ?? 0, hours: slots.length * slotHours }
  const neighbours = neighboursOf(table, stretch)
  const habits = habitsOf(table, stretch, weekdayOf)
  const weightsOn = dayWeights(table, stretch, { neighbours, habits, weekdayOf })

  const sample = new WeightedValues()
  const usualAt = (slot: number): number => {
    sample.clear()
    for (const { offset, weight } of weightsOn(firstDay + Math.floor(slot / slotsPerDay))) {
      sample.add(values[slot + offset * slotsPerDay], weight)
    }
    return sample[statistic]()
  }

  const sideOf = (name: 'before' | 'after'): Side => {
    const deviations = new WeightedValues()
    const side = { edge: Number.NaN, usualAtEdge: 0 }
    for (const { slot, hours } of neighbours.filter((neighbour) => neighbour.side === name)) {
      const usual = usualAt(slot)
      const deviation = (values[slot] ?? 0) - usual
      deviations.add(deviation, Math.exp(-hours / (6 + stretch.hours / 2)))
      if (hours === 0) Object.assign(side, { edge: deviation, usualAtEdge: usual })
    }
    return { ...side, level: deviations[statistic]() }
  }
  const [before, after] = [sideOf('before'), sideOf('after')]

  const span = stretch.hours + slotHours
  const levelAt = (hours: number): number =>
    LEVEL.share *
    bridge(before.level, after.level, Math.exp(-hours / LEVEL.fadeHours), Math.exp((hours - span) / LEVEL.fadeHours))
  const persistence = (hours: number): number => Math.exp(-(1.08 * habits.noise + 0.03) * hours ** 0.56)

  return slots.map((slot, at) => {
    const hours = (at + 1) * slotHours
    const usual = usualAt(slot)
    // A deviation seen at a busy time shrinks as it is carried into a quiet one.
    const carried = ({ edge, usualAtEdge }: Side, level: number): number =>
      (edge - level) * (usual > 0 && usualAtEdge > usual ? (usual / usualAtEdge) ** 0.3 : 1)
    const pull = bridge(
      carried(before, levelAt(0)),
      carried(after, levelAt(span)),
      persistence(hours),
      persistence(span - hours),
    )
    return (usual + levelAt(hours) + pull) * table.scaleOf(gap.from + at)
  })
}
