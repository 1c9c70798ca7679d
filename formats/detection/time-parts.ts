import type { Source } from '../../domain/ingestion/fields.ts'
import type { TimeMapping } from '../../domain/ingestion/transformation.ts'
import { DAY, HOUR } from '../../domain/time/zones.ts'
import { energyOf, isLevel, unitIn } from '../cells/units.ts'
import { quote, Unreadable } from '../findings.ts'
import type { Job } from '../job.ts'
import { GAUGE_WORDS } from '../series/kinds.ts'
import { readLength } from '../series/lengths.ts'
import { isWhole, numberIn, type Profile, share } from './columns.ts'
import { isTimeNamed, type SampleTimes } from './instants.ts'
import { sideOf } from './stamp-side.ts'
import { WORDS } from './vocabulary.ts'

export interface TimeLayout {
  time: TimeMapping
  used: Profile[]
  /** Each sampled row's time, good enough to tell order and repeats. */
  walls: number[]
}

export interface TimeSearch {
  job: Job
  profiles: Profile[]
  titles: string[][]
  times: SampleTimes
}

const isGaugeUnit = (unit: string): boolean => isLevel(unit) && !energyOf(unit) && !unit.includes('/')
const numbersOf = ({ distinct }: Profile): number[] => distinct.map((cell) => numberIn(cell) ?? Number.NaN)

/** Narrows `items` to those that pass, unless none does. */
export function prefer<Item>(items: Item[], passes: (item: Item) => boolean): Item[] {
  return items.some(passes) ? items.filter(passes) : items
}

export function isClockInDigits(profile: Profile): boolean {
  if (profile.kind !== 'number' || !isTimeNamed(profile) || unitIn(profile.heading)) return false
  // "Cost per hour" is named after a time, and 0.15 looks like one.
  if (WORDS.money.test(profile.words) || /[€$£]|\b(?:per|por|par|pro) /.test(profile.heading)) return false
  if (profile.distinct.every((cell) => /^[0-2]?\d\.[0-5]\d$/.test(cell))) return true
  if (profile.distinct.every((cell) => /^[0-2]\d[0-5]\d00$/.test(cell))) return true
  const isPadded = profile.distinct.every((cell) => cell.length === 4)
  const numbers = numbersOf(profile)
  return (
    isWhole(profile) &&
    numbers.every((number) => number <= 2400 && number % 100 < 60 && number % 5 === 0) &&
    (isPadded || Math.max(...numbers) > 100)
  )
}

export function lengthColumn(profiles: Profile[]): { interval: Source; profile: Profile } | undefined {
  for (const profile of profiles) {
    const { distinct, words, column, kind } = profile
    if (distinct.length === 0 || distinct.length > 8) continue
    const isNamed = WORDS.length.test(words) && !unitIn(profile.heading)
    const isLength = distinct.every(
      (cell) => readLength(cell) !== undefined && (/^P/.test(cell) || (isNamed && kind === 'text')),
    )
    if (isLength) return { interval: { column }, profile }
    if (!isNamed || !isWhole(profile) || WORDS.amount.test(words)) continue
    const fits = (lengths: number[]): boolean => numbersOf(profile).every((number) => lengths.includes(number))
    if (fits([300, 600, 900, 1800, 3600, 86_400]) || /\bsec/.test(words))
      return { interval: { column, rules: [{ suffix: 's' }] }, profile }
    if (fits([5, 10, 15, 30, 60])) return { interval: { column, rules: [{ suffix: 'min' }] }, profile }
  }
  return undefined
}

/** Year, month and day in columns of their own. */
export function splitDate(profiles: Profile[]): { date: Source; used: Profile[]; walls: number[] } | undefined {
  const find = (words: RegExp, most: number): Profile | undefined =>
    profiles.find((profile) => words.test(profile.words) && isWhole(profile) && Math.max(...numbersOf(profile)) <= most)
  const [year, month, day] = [find(WORDS.year, 2148), find(WORDS.month, 12), find(WORDS.day, 31)]
  if (!year || !month) return undefined
  const used = day ? [year, month, day] : [year, month]
  const rules = [{ regex: ' ', replace: '-' }, ...(day ? [] : [{ regex: String.raw`-(\d)$`, replace: '-0$1' }])]
  const walls = year.cells.map((cell, row) =>
    Date.UTC(Number(cell), Number(month.cells[row]) - 1, Number(day?.cells[row] ?? 1)),
  )
  return { date: { column: used.map(({ column }) => column), rules }, used, walls }
}

const TITLE_DATE = String.raw`\b\d{1,4}[-/.]\d\d?[-/.]\d{2,4}\b`

/** The one date that the titles give for rows that have only a time of day. */
export function dateInTitles({ titles, profiles }: TimeSearch): ReturnType<typeof splitDate> {
  const dates = new Set(titles.flat().flatMap((cell) => cell.match(new RegExp(TITLE_DATE, 'g')) ?? []))
  const isExportDate = titles.flat().some((cell) => /creat|generat|export|print|erstell/i.test(cell))
  const timed = profiles.find(({ kind }) => kind === 'clock' || kind === 'clockRange')
  if (dates.size !== 1 || isExportDate || !timed) return undefined
  return { date: { title: TITLE_DATE }, used: [], walls: timed.cells.map(() => 0) }
}

/** Clock times from 01:00 to 24:00 number the hours: on the days of a clock change they may run to 23:00 or 25:00. */
export function numbersHours({ job, profiles }: TimeSearch, { distinct }: Profile): boolean {
  return (
    job.options.stamps !== 'start' &&
    distinct.length >= 24 &&
    distinct.every((cell) => /^(?:0?[1-9]|1\d|2[0-5]):00$/.test(cell)) &&
    // A gauge belongs at its time as written, not at the start of a numbered hour.
    !profiles.some(({ words, heading }) => GAUGE_WORDS.test(words) || isGaugeUnit(unitIn(heading) ?? ''))
  )
}

/** Whether a column, under a heading in no known language, holds exactly the numbers of a day's intervals. */
function countsThroughDay(profile: Profile): boolean {
  const { words, distinct } = profile
  if (!isWhole(profile) || [WORDS.point, WORDS.meter, WORDS.place, WORDS.channel].some((list) => list.test(words)))
    return false
  const numbers = numbersOf(profile)
  const steps = profile.cells.map((cell, row) => Math.abs(Number(cell) - Number(profile.cells[row - 1])) === 1)
  return (
    [24, 25, 48, 50, 96, 100].includes(distinct.length) &&
    Math.min(...numbers) <= 1 &&
    Math.max(...numbers) <= distinct.length &&
    share(steps) > 0.9
  )
}

/** A date beside a count of hours or intervals, or beside a spreadsheet's fraction of a day. */
export function countedTime({ job, profiles }: TimeSearch, base: TimeLayout): TimeLayout | undefined {
  const free = profiles.filter(
    (profile) => !base.used.includes(profile) && !unitIn(profile.heading) && !WORDS.amount.test(profile.words),
  )
  const isCount = (profile: Profile): boolean =>
    profile.distinct.length > 0 && share(profile.distinct.map((cell) => /^(?:[a-z]{1,2} ?)?\d{1,3}$/i.test(cell))) > 0.9
  const named = free.filter(({ words }) => WORDS.hour.test(words) || WORDS.start.test(words) || words === 'position')
  const fraction = named.find(
    (profile) => profile.kind === 'number' && !isWhole(profile) && numbersOf(profile).every((number) => number <= 1),
  )
  const [count] = prefer(named.filter(isCount), ({ distinct }) => distinct.length > 1)
  const own = fraction ?? count ?? free.find(countsThroughDay)
  if (!own) return undefined
  const numbers = own.cells.map((cell) => numberIn(cell.replace(/^\D+/, '')) ?? Number.NaN)
  const minute = free.find((profile) => WORDS.minute.test(profile.words) && isWhole(profile) && profile !== own)
  const walls = base.walls.map(
    (wall, row) => wall + (numbers[row] ?? 0) * (fraction ? DAY : HOUR) + Number(minute?.cells[row] ?? 0) * 60_000,
  )
  const used = [...base.used, own, ...(minute ? [minute] : [])]
  if (fraction || minute) {
    const rules = [
      { regex: String.raw` (\d)$`, replace: ' 0$1' },
      { regex: ' ', replace: ':' },
    ]
    const source = minute ? { column: [own.column, minute.column], rules } : { column: own.column }
    const { side } = sideOf(job, { profile: own, stamps: [], walls, values: [] })
    return { time: { ...base.time, [side]: source, ...(fraction && { epoch: 'spreadsheet' }) }, used, walls }
  }
  const highest = Math.max(...numbers.filter((number) => !Number.isNaN(number)))
  if (numbers.includes(0) && highest > 24)
    throw new Unreadable(`${quote(own.heading)} counts intervals from 0; a transformation must map it to a time`)
  if (
    numbers.includes(0) ||
    (job.options.stamps === 'start' && highest < 24) ||
    (WORDS.start.test(own.words) && highest < 24)
  ) {
    return {
      time: { ...base.time, [WORDS.end.test(own.words) ? 'end' : 'start']: { column: own.column } },
      used,
      walls,
    }
  }
  job.findings.assume(`${quote(own.heading)} numbers the intervals of each day: 1 is the one that starts at midnight.`)
  return { time: { ...base.time, number: { column: own.column } }, used, walls }
}
