import { overlayReadings, pickReadings, type Readings, removalsAt } from './readings.ts'

/** The smallest write that turns the numbers in `stored` into those in `wanted`. */
export function writeBetween(stored: Readings, wanted: Readings): Readings {
  if (stored.times.length === 0) return wanted
  const changed: number[] = []
  const gone: number[] = []
  let old = 0
  for (let index = 0; index < wanted.times.length; index++) {
    const time = wanted.times[index] ?? 0
    while ((stored.times[old] ?? time) < time) gone.push(old++)
    const exists = stored.times[old] === time
    const same =
      exists &&
      stored.values[old] === wanted.values[index] &&
      stored.qualities[old] === wanted.qualities[index] &&
      stored.lengths[old] === wanted.lengths[index]
    if (!same) changed.push(index)
    if (exists) old++
  }
  while (old < stored.times.length) gone.push(old++)
  return overlayReadings([removalsAt(stored, gone), pickReadings(wanted, changed)])
}
