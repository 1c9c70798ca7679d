import type { TransformRule } from '../../domain/ingestion/fields.ts'
import { DAY, HOUR, MINUTE } from '../../domain/time/zones.ts'
import type { Stamp } from '../cells/stamps.ts'
import { quote, Unreadable } from '../findings.ts'
import type { Job } from '../job.ts'
import { inclusiveRest } from '../mapping/times.ts'
import { REGISTER_WORDS } from '../series/kinds.ts'
import { numberIn, type Profile } from './columns.ts'
import { stepOf } from './instants.ts'
import { WORDS } from './vocabulary.ts'

/** For sources that close each day with 00:00 under that day's own date. */
export const MIDNIGHT_CLOSES: TransformRule = {
  regex: '(?i)(?:^|[ T])(?:0?0:00(?::00)?|12(?::00){0,2} ?AM)$',
  replace: ' 24:00',
}

export interface Side {
  side: 'start' | 'end'
  inclusiveEnd?: true
  midnightCloses?: true
}

interface LoneTime {
  /** The column that holds the clock. */
  profile: Profile
  stamps: (Stamp | undefined)[]
  walls: number[]
  values: Profile[]
  /** Each row's interval, where a column gives it. */
  lengths?: (number | undefined)[] | undefined
}

const clockOf = (wall: number): number => ((wall % DAY) + DAY) % DAY
const numbersOf = ({ cells }: Profile): number[] =>
  cells.map((cell) => numberIn(cell.replace(/^(\d+),(\d+)$/, '$1.$2')) ?? Number.NaN)

function isClimbing(profile: Profile): boolean {
  const numbers = numbersOf(profile).filter((number) => !Number.isNaN(number))
  const signs = numbers.slice(1).map((number, index) => Math.sign(number - (numbers[index] ?? 0)))
  const moves = signs.filter((sign) => sign !== 0)
  return moves.length > 0 && Math.abs(moves.reduce((sum, sign) => sum + sign, 0)) > 0.8 * moves.length
}

/** Beside a register, an amount equals its rise either since the earlier row or until the later one. */
function sideByRegister({ values, walls }: LoneTime): Side['side'] | undefined {
  const register = values.slice(0, 20).find(isClimbing)
  if (!register) return undefined
  const reads = numbersOf(register)
  for (const amounts of values
    .slice(0, 20)
    .filter((value) => value !== register)
    .map(numbersOf)) {
    const votes = { start: 0, end: 0 }
    for (let row = 1; row < reads.length; row++) {
      const [earlier, later] = (walls[row] ?? 0) > (walls[row - 1] ?? 0) ? [row - 1, row] : [row, row - 1]
      const rise = (reads[later] ?? 0) - (reads[earlier] ?? 0)
      if (!(rise > 0)) continue
      if (Math.abs((amounts[earlier] ?? 0) - rise) < 1e-6) votes.start++
      if (Math.abs((amounts[later] ?? 0) - rise) < 1e-6) votes.end++
    }
    if (Math.abs(votes.end - votes.start) > Math.max(1, reads.length / 5))
      return votes.end > votes.start ? 'end' : 'start'
  }
  return undefined
}

/** Where the interval changes, a row's length is its distance either from the earlier row or to the later one. */
function sideByLengths({ walls, lengths = [] }: LoneTime): Side['side'] | undefined {
  const votes = { start: 0, end: 0 }
  const rows = lengths
    .flatMap((length = 0, row) => (length > 0 ? [{ length, wall: walls[row] ?? 0 }] : []))
    .sort((a, b) => a.wall - b.wall)
  for (const [index, { length, wall }] of rows.entries()) {
    const before = rows[index - 1]
    if (!before || before.length === length) continue
    if (wall - before.wall === length) votes.end++
    if (wall - before.wall === before.length) votes.start++
  }
  if (votes.end === votes.start) return undefined
  return votes.end > votes.start ? 'end' : 'start'
}

/** Whether 00:00 stands beside the last time of its own date, rather than beside the first. */
function closesWithMidnight(walls: number[], step: number): boolean {
  const isPair = (midnight: number, other: number | undefined, distance: number): boolean =>
    clockOf(midnight) === 0 && other === midnight + distance
  const count = (distance: number): number =>
    walls.filter((wall, row) => isPair(wall, walls[row - 1], distance) || isPair(wall, walls[row + 1], distance)).length
  return step <= HOUR && count(DAY - step) > count(step)
}

function sideByRows(job: Job, time: LoneTime, step: number): { side: Side['side']; reason: string } | undefined {
  const { stamps, walls, values, profile } = time
  if (stamps.some((stamp) => stamp?.clock === DAY)) return { side: 'end', reason: 'days run to 24:00' }
  const fitting = sideByLengths(time)
  if (fitting) return { side: fitting, reason: 'the lengths fit the times that way' }
  const beside = sideByRegister(time)
  if (beside) return { side: beside, reason: 'the amounts match the register that way' }
  const zone = job.zoneOf(job.options.timezone ?? 'UTC')
  const written = walls.filter((wall) => !Number.isNaN(wall)).sort((a, b) => a - b)
  const isUtc = stamps.some((stamp) => stamp?.offset === 0) || /\b(?:utc|gmt)\b/.test(profile.words)
  // Times in UTC may cover days in UTC, or local days.
  const views = [written, ...(isUtc ? [written.map((wall) => zone.toWall(wall))] : [])]
  for (const view of views) {
    const [first = 0, second = 0, last = 0] = [view[0], view.find((wall) => wall !== view[0]), view.at(-1)]
    if (clockOf(first) === 0 && clockOf(last) !== 0) return { side: 'start', reason: 'the first is at midnight' }
    const opensDay = clockOf(first) === step || clockOf(first) === second - first
    if (opensDay && clockOf(last) === 0) return { side: 'end', reason: 'they run from just after midnight to midnight' }
  }
  const [first = 0, last = 0] = [views[0]?.[0], views[0]?.at(-1)]
  const hasAmounts = values.some((value) => !isClimbing(value) && !REGISTER_WORDS.test(value.words))
  if (clockOf(first) !== step || step < 5 * MINUTE || last - first < DAY || clockOf(last + step) === 0 || !hasAmounts)
    return undefined
  throw new Unreadable(
    `the times in ${quote(profile.heading)} begin one interval after midnight, so they may mark the start or the end of ` +
      'each interval; give --stamps start or --stamps end',
  )
}

/** Whether a lone time marks the start or the end of its interval. */
export function sideOf(job: Job, time: LoneTime): Side {
  const { profile, walls } = time
  const step = stepOf(walls) ?? DAY
  const clocks = walls.filter((wall) => !Number.isNaN(wall)).map(clockOf)
  const isInclusive =
    step >= 5 * MINUTE &&
    clocks.length > 1 &&
    clocks.every((clock) => (clock + inclusiveRest(clock)) % Math.min(step, HOUR) === 0)
  const midnightCloses = closesWithMidnight(walls, step)
  const ending: Side = {
    side: 'end',
    ...(isInclusive && { inclusiveEnd: true }),
    ...(midnightCloses && { midnightCloses }),
  }
  const [isStart, isEnd] = [
    WORDS.start.test(profile.words),
    WORDS.end.test(profile.words.replace(/\b(?:do|to|final) \w+/g, '')),
  ]
  const named = isStart === isEnd ? undefined : isStart ? 'start' : 'end'
  const stated = job.options.stamps ?? named
  if (stated) return stated === 'end' ? ending : { side: 'start' }
  const byRows =
    isInclusive || midnightCloses
      ? ({ side: 'end', reason: 'they close each day' } as const)
      : step < DAY - HOUR && sideByRows(job, time, step)
  const { side, reason } = byRows || { side: 'start', reason: 'nothing in the file says otherwise' }
  job.findings.assume(`Times mark the ${side} of each interval, since ${reason}; --stamps sets it.`)
  return side === 'end' ? ending : { side: 'start' }
}
