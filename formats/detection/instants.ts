import type { DateOrder } from '../../domain/ingestion/options.ts'
import type { TimeMapping } from '../../domain/ingestion/transformation.ts'
import { DateEvidence } from '../cells/date-order.ts'
import { readEpoch, readRange, readStamp, type Stamp } from '../cells/stamps.ts'
import { isWhole, numberIn, type Profile, share } from './columns.ts'
import { WORDS } from './vocabulary.ts'

const EPOCHS = [
  { epoch: 'seconds', from: 6e8, to: 4.2e9 },
  { epoch: 'milliseconds', from: 6e11, to: 4.2e12 },
  { epoch: 'microseconds', from: 6e14, to: 4.2e15 },
  { epoch: 'nanoseconds', from: 6e17, to: 4.2e18 },
  { epoch: 'spreadsheet', from: 32_000, to: 73_000 },
] as const

export const isTimeNamed = ({ words }: Profile): boolean =>
  [WORDS.time, WORDS.start, WORDS.end].some((list) => list.test(words)) || /epoch|unix/.test(words)

/** How a column of numbers counts time, if it does. */
export function epochOf(profile: Profile): TimeMapping['epoch'] {
  if (profile.kind !== 'number' && !(profile.kind === 'stamp' && isWhole(profile))) return undefined
  // 2024011501 is a date and an hour, not a second in 2034.
  if (profile.kind === 'stamp' && share(profile.distinct.map((cell) => readStamp(cell, 'ymd') !== undefined)) > 0.9)
    return undefined
  const isUnnamed = profile.index === 0 && /^(?:\d*|x|key)$/.test(profile.words) && profile.distinct.length > 1
  if (!isTimeNamed(profile) && !isUnnamed) return undefined
  const numbers = profile.distinct.flatMap((cell) => numberIn(cell.replace(',', '.')) ?? [])
  const found = EPOCHS.find(
    ({ from, to }) => numbers.filter((number) => number >= from && number < to).length > 0.9 * numbers.length,
  )
  const isAmount = WORDS.amount.test(profile.words) && !/time|date|stamp/.test(profile.words)
  return isAmount || (found?.epoch === 'spreadsheet' && isUnnamed) ? undefined : found?.epoch
}

function orderOf({ distinct }: Profile): DateOrder {
  const evidence = new DateEvidence()
  for (const cell of distinct) {
    evidence.add(cell)
    evidence.addClock(cell)
  }
  return evidence.proven() ?? evidence.likely() ?? 'dmy'
}

/** The sample's times, read well enough to compare rows with one another. */
export class SampleTimes {
  readonly #order: DateOrder | undefined
  readonly #stamps = new Map<Profile, (Stamp | undefined)[]>()

  constructor(order: DateOrder | undefined) {
    this.#order = order
  }

  stamps(profile: Profile): (Stamp | undefined)[] {
    const known = this.#stamps.get(profile)
    if (known) return known
    const [order, epoch] = [this.#order ?? orderOf(profile), epochOf(profile)]
    const read = (cell: string): Stamp | undefined => {
      if (epoch) return readEpoch(cell, epoch)
      if (profile.kind === 'range' || profile.kind === 'clockRange') return readRange(cell, order)?.[0]
      if (profile.kind !== 'number') return readStamp(cell, order)
      return { clock: readStamp(`2000-01-01 ${cell.length > 2 ? cell.padStart(4, '0') : cell}`, order)?.clock }
    }
    const byCell = new Map(profile.distinct.map((cell) => [cell, read(cell)]))
    const stamps = profile.cells.map((cell) => byCell.get(cell))
    this.#stamps.set(profile, stamps)
    return stamps
  }

  rangeEnds(profile: Profile): number[] {
    const order = this.#order ?? orderOf(profile)
    return profile.cells.map((cell) => readRange(cell, order)?.[1].day ?? Number.NaN)
  }

  /** Each row's time as written, from a date-time column or from a date and a clock; NaN where unreadable. */
  walls(dated: Profile, clock?: Profile): number[] {
    const clocks = clock && this.stamps(clock)
    return this.stamps(dated).map(
      (stamp, row) => (stamp?.day ?? Number.NaN) + ((clocks ? clocks[row] : stamp)?.clock ?? 0),
    )
  }
}

/** The commonest distance between successive distinct times. */
export function stepOf(walls: readonly number[]): number | undefined {
  const sorted = [...new Set(walls.filter((wall) => !Number.isNaN(wall)))].sort((a, b) => a - b)
  const counts = new Map<number, number>()
  for (const [index, wall] of sorted.slice(1).entries()) {
    const step = wall - (sorted[index] ?? 0)
    counts.set(step, (counts.get(step) ?? 0) + 1)
  }
  return [...counts].sort((a, b) => b[1] - a[1] || a[0] - b[0])[0]?.[0]
}
