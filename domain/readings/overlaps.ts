import { overlayReadings, positionOf, REMOVED, type Readings, removalsAt } from './readings.ts'

/** The position of the first reading that starts before the one ahead of it has ended. */
export function firstOverlap({ times, lengths, qualities }: Readings): number | undefined {
  let end = 0
  for (let index = 0; index < times.length; index++) {
    if (qualities[index] === REMOVED) continue
    const time = times[index] ?? 0
    if (time < end) return index
    end = time + (lengths[index] ?? 0)
  }
  return undefined
}

/**
 * Adds to `write` a removal of each stored interval that it overlaps. Without this, an hourly correction to
 * quarter-hours would replace one of them and be counted beside the other three.
 */
export function displaceOverlapped(stored: Readings, write: Readings): Readings {
  const displaced = new Set<number>()
  for (let index = 0; index < write.times.length; index++) {
    const start = write.times[index] ?? 0
    const end = start + (write.lengths[index] ?? 0)
    if (write.qualities[index] === REMOVED || end === start) continue
    for (let old = Math.max(positionOf(stored.times, start) - 1, 0); (stored.times[old] ?? end) < end; old++) {
      const time = stored.times[old] ?? 0
      const length = stored.lengths[old] ?? 0
      if (time !== start && length > 0 && time + length > start) displaced.add(old)
    }
  }
  if (displaced.size === 0) return write
  return overlayReadings([removalsAt(stored, [...displaced]), write])
}

/** Intervals of one length that start at `phase` past a multiple of it; instants where the length is 0. */
export interface Grid {
  length: number
  phase: number
}

/** Whether each reading takes exactly one place of `grid`, and so overlaps no other reading on it. */
export function liesOn({ times, lengths }: Readings, { length, phase }: Grid): boolean {
  for (let index = 0, expected = Number.NaN; index < times.length; index++) {
    const time = times[index] ?? 0
    if (lengths[index] !== length || (time !== expected && length > 0 && time % length !== phase)) return false
    expected = time + length
  }
  return true
}
