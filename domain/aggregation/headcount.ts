import { allocateReadings, overlayReadings, type Readings } from '../readings/readings.ts'

/** The net number of members that join a group at each time, in order of time. */
export type Headcount = readonly (readonly [time: number, change: number])[]

/** Gives the number of members at each time that it is asked about, in ascending order. */
export function membersAt(headcount: Headcount): (time: number) => number {
  let next = 0
  let members = 0
  return (time) => {
    for (; next < headcount.length && (headcount[next]?.[0] ?? 0) <= time; next++) members += headcount[next]?.[1] ?? 0
    return members
  }
}

/** DATASOURCE_COUNT: the number of members at each timestamp of any of `results`. */
export function countSeries(headcount: Headcount, results: readonly Readings[]): Readings {
  const { times } = overlayReadings(results)
  const counts = allocateReadings(times.length)
  const at = membersAt(headcount)
  counts.times.set(times)
  for (let index = 0; index < times.length; index++) counts.values[index] = at(times[index] ?? 0)
  return counts
}
