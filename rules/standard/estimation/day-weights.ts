import { dayType, SATURDAY, type Weekdays } from '../calendar.ts'
import type { ClockTable } from './clock-table.ts'
import { WeightedValues } from './weighted.ts'

// The constants here and in weighted-days.ts were fitted to real meters. After a change, run bench/estimation.

/** How many days on each side of a gap are looked at. */
export const REACH_DAYS = 42
const NEIGHBOUR_HOURS = 30
const HABIT_DAYS = 28
/** A day this far away has half the weight. */
const HALF_WEIGHT_DAYS = 4.5
/** How much another day counts, beside one of the same weekday. */
const KINSHIP = { sameType: 0.6, weekend: 0.4, otherType: 0.17 }

/** A gap as slots of a clock table. */
export interface Stretch {
  first: number
  last: number
  hours: number
}

/** A measured slot near a gap. */
export interface Neighbour {
  slot: number
  /** Its distance from the gap; the adjoining slot has 0. */
  hours: number
  side: 'before' | 'after'
}

/** Every measured slot next to the gap, and fewer further out. */
export function neighboursOf({ values, slotsPerDay }: ClockTable, { first, last }: Stretch): Neighbour[] {
  const neighbours: Neighbour[] = []
  const slotsPerHour = slotsPerDay / 24
  const reach = Math.max(NEIGHBOUR_HOURS * slotsPerHour, 7)
  for (let distance = 0; distance < reach; distance += Math.min(1 + (distance >> 3), Math.ceil(slotsPerHour))) {
    const hours = distance / slotsPerHour
    neighbours.push(
      { slot: first - 1 - distance, hours, side: 'before' },
      { slot: last + 1 + distance, hours, side: 'after' },
    )
  }
  return neighbours.filter(({ slot }) => !Number.isNaN(values[slot] ?? Number.NaN))
}

export interface Habits {
  /** How much of a deviation from other days is new after an hour: 0 if it lasts, about 1.4 if it is pure noise. */
  noise: number
  /** How much more a weekend day differs from a working day than like days do; at least 1. */
  contrast: number
}

/** Learns a meter's habits around a gap, by comparing each hour with the same one two days later. */
export function habitsOf({ values, slotsPerDay, firstDay }: ClockTable, gap: Stretch, weekdayOf: Weekdays): Habits {
  const hour = Math.ceil(slotsPerDay / 24)
  const deviation = (slot: number): number =>
    (values[slot] ?? Number.NaN) - (values[slot + 2 * slotsPerDay] ?? Number.NaN)
  const [alike, unlike, changes] = [new WeightedValues(), new WeightedValues(), new WeightedValues()]
  const end = Math.min(gap.last + HABIT_DAYS * slotsPerDay, values.length)
  for (let slot = Math.max(gap.first - HABIT_DAYS * slotsPerDay, 0); slot < end; slot += hour) {
    const day = firstDay + Math.floor(slot / slotsPerDay)
    const isAlike = weekdayOf(day) >= SATURDAY === weekdayOf(day + 2) >= SATURDAY
    const sample = isAlike ? alike : unlike
    sample.add(Math.abs(deviation(slot)), 1)
    if (isAlike) changes.add(Math.abs(deviation(slot) - deviation(slot + hour)), 1)
  }
  return {
    noise: Math.min(changes.mean() / alike.mean() || 0, 2),
    contrast: Math.min(Math.max(unlike.mean() / alike.mean() || 1, 1), 10),
  }
}

export interface DayWeight {
  /** Days from the day that is estimated. */
  offset: number
  weight: number
}

/** More for a near day, and for one that resembled this one around the gap. The longer the gap, the less that says. */
function offsetWeights({ values, slotsPerDay }: ClockTable, gap: Stretch, neighbours: Neighbour[]): DayWeight[] {
  const reach = REACH_DAYS + Math.floor(gap.hours / 24)
  const closeness = neighbours.map(({ hours }) => (1 + hours / (2 + gap.hours / 2)) ** -2)
  const [sample, all] = [new WeightedValues(), new WeightedValues()]
  const offsets = Array.from({ length: 2 * reach }, (_, at) => (at < reach ? at - reach : at - reach + 1))
  const mismatches = offsets.map((offset) => {
    sample.clear()
    neighbours.forEach(({ slot }, at) => {
      sample.add(
        Math.abs((values[slot] ?? 0) - (values[slot + offset * slotsPerDay] ?? Number.NaN)),
        closeness[at] ?? 0,
      )
    })
    const mismatch = sample.mean()
    all.add(mismatch, 1)
    return mismatch
  })
  const usual = all.median()
  const sharpness = 3 / (1 + gap.hours / 48)
  return offsets.map((offset, at) => {
    const mismatch = mismatches[at] ?? Number.NaN
    const relative = Number.isNaN(mismatch) ? 1 : mismatch && Math.min(mismatch / usual, 10)
    return { offset, weight: (relative + 0.03) ** -sharpness / (1 + Math.abs(offset) / HALF_WEIGHT_DAYS) }
  })
}

function kinship(a: number, b: number, { contrast }: Habits): number {
  if (a === b) return 1
  if (dayType(a) === dayType(b)) return KINSHIP.sameType
  return a >= SATURDAY && b >= SATURDAY ? KINSHIP.weekend : KINSHIP.otherType / contrast ** 3
}

/** Gives, for a local day in or near the gap, how much each other day counts. */
export function dayWeights(
  table: ClockTable,
  gap: Stretch,
  { neighbours, habits, weekdayOf }: { neighbours: Neighbour[]; habits: Habits; weekdayOf: Weekdays },
): (day: number) => DayWeight[] {
  const common = offsetWeights(table, gap, neighbours)
  const byDay = new Map<number, DayWeight[]>()
  return (day) => {
    const weights =
      byDay.get(day) ??
      common.map(({ offset, weight }) => ({
        offset,
        weight: weight * kinship(weekdayOf(day), weekdayOf(day + offset), habits),
      }))
    byDay.set(day, weights)
    return weights
  }
}
