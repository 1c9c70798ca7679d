import { DAY, HOUR, MINUTE, type Zone } from '../../domain/time/zones.ts'
import { describeWall } from './clock-changes.ts'
import type { Length } from './lengths.ts'
import type { Placement, RowReporter } from './placement.ts'
import { ENDS, FLAGS, LOCAL, NUMBERED, RECORD_SIZE, STARTS } from './records.ts'

/** The length of the intervals that a day is divided into, from the highest number seen. */
function lengthOfNumbered(highest: number): number | undefined {
  return [HOUR, 30 * MINUTE, 15 * MINUTE, 10 * MINUTE, 5 * MINUTE].find(
    (length) => highest <= (DAY + HOUR) / length && (length === HOUR || highest >= (DAY - HOUR) / length),
  )
}

/**
 * Gives a time to rows that count intervals within a day. On the day of a clock change most sources count elapsed
 * intervals, to 23 or 25; one that counts to 24 all the same is numbering the hours of the clock.
 */
export function placeNumbered(rows: Placement, given: Length | undefined, zone: Zone, report: RowReporter): void {
  const days = new Map<number, number[]>()
  let highest = 0
  for (let row = 0; row < rows.count; row++) {
    if (rows.shape(row) !== NUMBERED) continue
    const members = days.get(rows.at(row)) ?? []
    days.set(rows.at(row), members)
    members.push(row)
    highest = Math.max(highest, rows.other(row))
  }
  const length = given !== undefined && given > 0 ? given : lengthOfNumbered(highest)
  for (const [midnight, members] of days) {
    const isLocal = (rows.flags(members[0] ?? 0) & LOCAL) !== 0
    const start = isLocal ? zone.fromWall(midnight) : midnight
    const elapsed = isLocal ? zone.fromWall(midnight + DAY) - start : DAY
    const filled = members.filter((row) => !Number.isNaN(rows.value(row)))
    const step = length ?? HOUR
    const beyond = filled.filter((row) => rows.other(row) * step > Math.min(elapsed, DAY))
    const isPadded = elapsed < DAY && filled.length * step >= DAY && beyond.every((row) => rows.value(row) === 0)
    const countsClock =
      elapsed < DAY
        ? beyond.length > 0 && !isPadded
        : elapsed > DAY && beyond.length === 0 && filled.some((row) => rows.other(row) * step === DAY)
    for (const row of members) {
      const number = rows.other(row)
      if (length === undefined) {
        report.badRow(row, `intervals are numbered up to ${highest}, which does not tell their length; give --interval`)
      } else if (countsClock && number * step <= DAY) {
        rows.rewrite(row, midnight + number * step, step, ENDS)
      } else if (number * step <= elapsed) {
        rows.rewrite(row, start + (number - 1) * step, step, STARTS)
        rows.records[row * RECORD_SIZE + FLAGS] = rows.flags(row) & ~LOCAL
      } else {
        const message = `${describeWall(midnight).day} has no interval ${number} in ${zone.name}`
        if (rows.value(row)) report.badRow(row, message)
        else report.leaveOut(row, message)
      }
    }
  }
}
