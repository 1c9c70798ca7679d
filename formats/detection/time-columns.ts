import type { Source, TransformRule } from '../../domain/ingestion/fields.ts'
import type { TimeMapping } from '../../domain/ingestion/transformation.ts'
import { DAY, HOUR } from '../../domain/time/zones.ts'
import { readOffset } from '../cells/stamps.ts'
import { unitIn } from '../cells/units.ts'
import { quote, Unreadable } from '../findings.ts'
import type { Job } from '../job.ts'
import { readLength } from '../series/lengths.ts'
import { isDated, isWhole, numberIn, type Profile } from './columns.ts'
import { NoLayout } from './frame.ts'
import { epochOf, isTimeNamed, type SampleTimes } from './instants.ts'
import { MIDNIGHT_CLOSES, sideOf } from './stamp-side.ts'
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

/** A time in one column, or in a date column and a clock column. */
interface Moment {
  dated: Profile
  clock?: Profile | undefined
}

const numbersOf = ({ distinct }: Profile): number[] => distinct.map((cell) => numberIn(cell) ?? Number.NaN)
const share = (flags: boolean[]): number => flags.filter(Boolean).length / Math.max(flags.length, 1)
const withRules = (source: Source, rules: TransformRule[]): Source =>
  rules.length > 0 ? { ...source, rules: [...(source.rules ?? []), ...rules] } : source

/** Narrows `items` to those that pass, unless none does. */
function prefer<Item>(items: Item[], passes: (item: Item) => boolean): Item[] {
  return items.some(passes) ? items.filter(passes) : items
}

/** The offset that a heading or a title states for times without one. */
function statedOffset({ heading }: Profile, titles: string[][]): string | undefined {
  const offset = String.raw`((?:UTC|GMT)(?: ?[+-]\d\d?(?::?\d\d)?)?)(?![a-z\d/])`
  const inTitle = new RegExp(`^\\W*(?:time ?zone|zeitzone|(?:all )?time(?:stamp)?s (?:are )?in)\\W+${offset}\\W*$`, 'i')
  const found =
    new RegExp(offset, 'i').exec(heading) ?? titles.map((cells) => inTitle.exec(cells.join(' '))).find(Boolean)
  return found?.[1]?.toUpperCase()
}

function isClockInDigits(profile: Profile): boolean {
  if (profile.kind !== 'number' || !isTimeNamed(profile) || unitIn(profile.heading)) return false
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

function sourceFor(
  { profiles, titles, times }: TimeSearch,
  moment: Moment,
  joined: boolean,
): { source: Source; used: Profile[] } {
  const { dated, clock } = moment
  const own = clock ?? dated
  const hasOffset = times.stamps(own).some((stamp) => stamp?.offset !== undefined)
  const zone = hasOffset
    ? undefined
    : profiles.find(
        ({ kind, words, distinct }) =>
          /zone|offset|^tz$/.test(words) &&
          kind !== 'blank' &&
          distinct.every((cell) => readOffset(cell) !== undefined),
      )
  const used = [...(joined && clock ? [dated] : []), own, ...(zone ? [zone] : [])]
  const columns = used.map(({ column }) => column)
  const isUnpadded =
    !joined && own.kind === 'number' && own === clock && isWhole(own) && own.distinct.every((cell) => cell.length <= 4)
  const stated =
    hasOffset || zone || epochOf(own) === 'seconds' ? undefined : (statedOffset(own, titles) ?? statedOffset(dated, []))
  const rules: TransformRule[] = [
    ...(isUnpadded ? [{ prefix: '000' }, { regex: String.raw`\d{4}$` }] : []),
    ...(stated && own.kind !== 'date' && !epochOf(own) ? [{ suffix: ` ${stated}` }] : []),
  ]
  return { source: withRules({ column: columns.length === 1 ? own.column : columns }, rules), used: [dated, ...used] }
}

function lengthColumn(profiles: Profile[]): { interval: Source; profile: Profile } | undefined {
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
function splitDate(profiles: Profile[]): { date: Source; used: Profile[]; walls: number[] } | undefined {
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
function dateInTitles({ titles, profiles }: TimeSearch): ReturnType<typeof splitDate> {
  const dates = new Set(titles.flat().flatMap((cell) => cell.match(new RegExp(TITLE_DATE, 'g')) ?? []))
  const isExportDate = titles.flat().some((cell) => /creat|generat|export|print|erstell/i.test(cell))
  const timed = profiles.find(({ kind }) => kind === 'clock' || kind === 'clockRange')
  if (dates.size !== 1 || isExportDate || !timed) return undefined
  return { date: { title: TITLE_DATE }, used: [], walls: timed.cells.map(() => 0) }
}

/** A date beside a count of hours or intervals, or beside a spreadsheet's fraction of a day. */
function countedTime({ job, profiles }: TimeSearch, base: TimeLayout): TimeLayout | undefined {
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
  const own = fraction ?? count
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

/** The two moments that bound each row's interval, if there are such. */
function pairOf({ times }: TimeSearch, moments: Moment[]): [Moment, Moment] | undefined {
  const wordsOf = ({ dated, clock }: Moment): string => (clock ?? dated).words
  for (const start of moments) {
    for (const end of moments.filter((moment) => moment !== start)) {
      const [from, to] = [times.walls(start.dated, start.clock), times.walls(end.dated, end.clock)]
      const isNamed =
        (WORDS.end.test(wordsOf(end)) && !WORDS.end.test(wordsOf(start))) ||
        (WORDS.start.test(wordsOf(start)) && WORDS.end.test(wordsOf(end)))
      const starts = new Set(from)
      const isChained =
        from.length > 2 && share(to.map((wall, row) => starts.has(wall) && wall > (from[row] ?? 0))) > 0.6
      const isSameClock = /utc|gmt|local|lokal/.test(`${wordsOf(start)} ${wordsOf(end)}`) && !isNamed
      if ((isNamed || isChained) && !isSameClock) return [start, end]
    }
  }
  return undefined
}

/** Whether the last day of a range of dates is part of it: the next range starts the day after. */
function endsInclusively(starts: number[], ends: number[]): boolean {
  const known = new Set(starts)
  if (ends.some((end, row) => end === starts[row])) return true
  const [dayAfter, sameDay] = [
    ends.filter((end) => known.has(end + DAY)).length,
    ends.filter((end) => known.has(end)).length,
  ]
  return dayAfter === sameDay ? ends.every((end) => new Date(end + DAY).getUTCDate() === 1) : dayAfter > sameDay
}

function fromMoments(search: TimeSearch, moments: Moment[]): TimeLayout {
  const { job, times, profiles } = search
  const pair = pairOf(search, moments)
  const [first] = pair ?? prefer(moments, ({ dated, clock }) => isTimeNamed(clock ?? dated))
  if (!first) throw new NoLayout('no column holds dates or times')
  const walls = times.walls(first.dated, first.clock)
  const epoch = epochOf(first.dated)
  const joined = pair !== undefined && pair[1].dated !== first.dated
  const shared = { ...(first.clock && !joined && { date: { column: first.dated.column } }), ...(epoch && { epoch }) }
  const start = sourceFor(search, first, joined)
  if (pair) {
    const end = sourceFor(search, pair[1], joined)
    const isDates = first.dated.kind === 'date' && !first.clock
    const inclusive = isDates && { inclusiveEnd: endsInclusively(walls, times.walls(pair[1].dated)) }
    return {
      time: { ...shared, start: start.source, end: end.source, ...inclusive },
      used: [...start.used, ...end.used],
      walls,
    }
  }
  const profile = first.clock ?? first.dated
  const values = profiles.filter((other) => other.kind === 'number' && !start.used.includes(other) && !other.isContext)
  const lengths = lengthColumn(profiles)?.profile.cells.map((cell) =>
    readLength(/^\d+$/.test(cell) ? `${cell}${Number(cell) < 300 ? 'min' : 's'}` : cell),
  )
  const { side, inclusiveEnd, midnightCloses } = sideOf(job, {
    profile,
    stamps: times.stamps(profile),
    walls,
    values,
    lengths,
  })
  const source = midnightCloses
    ? { ...start.source, rules: [MIDNIGHT_CLOSES, ...(start.source.rules ?? [])] }
    : start.source
  return { time: { ...shared, [side]: source, ...(inclusiveEnd && { inclusiveEnd }) }, used: start.used, walls }
}

/** The columns that may hold the day or the time of a reading, rather than of its bookkeeping. */
export function datedColumns(profiles: Profile[]): Profile[] {
  const all = profiles.filter((profile) => isDated(profile.kind) || epochOf(profile))
  const spelled = prefer(all, (profile) => !isWhole(profile) || isTimeNamed(profile))
  const own = prefer(
    prefer(spelled, ({ words }) => !WORDS.bookkeeping.test(words)),
    ({ isContext }) => !isContext,
  )
  return own.some(({ distinct, kind }) => kind !== 'date' && distinct.length > 2)
    ? own.filter(({ distinct }) => distinct.length > 1)
    : own
}

function layoutOf(search: TimeSearch): TimeLayout {
  const { profiles, times } = search
  const dated = datedColumns(profiles)
  const clocks = profiles.filter(
    (profile) => (profile.kind === 'clock' && !/dur|dauer|zone|offset/.test(profile.words)) || isClockInDigits(profile),
  )
  const isDay = (profile: Profile): boolean =>
    profile.kind !== 'range' && times.stamps(profile).every((stamp) => !stamp?.clock)
  const isAbsolute = (profile: Profile): boolean =>
    /utc|gmt/.test(profile.words) || times.stamps(profile).some((stamp) => stamp?.offset !== undefined)
  const [range] = dated.filter(({ kind }) => kind === 'range')
  const stamps = prefer(
    dated.filter((profile) => profile.kind !== 'range' && !isDay(profile)),
    isAbsolute,
  )
  if (range && stamps.length === 0) return rangeLayout(search, range)
  const days = dated.filter(isDay)
  if (stamps.length > 0 && (days.length === 0 || clocks.length === 0 || stamps.some(isAbsolute))) {
    const closing = clocks.filter(({ words }) => WORDS.end.test(words))
    if (stamps.length === 1 && stamps[0] && closing[0] && !WORDS.end.test(stamps[0].words)) {
      const [start, end] = [stamps[0], closing[0]]
      return {
        time: { start: { column: start.column }, end: { column: end.column } },
        used: [start, end],
        walls: times.walls(start),
      }
    }
    return fromMoments(
      search,
      stamps.map((stamp) => ({ dated: stamp })),
    )
  }
  const [day] = days
  const split = day ? undefined : (splitDate(profiles) ?? dateInTitles(search))
  const epoch = day && epochOf(day)
  const base: TimeLayout | undefined = day
    ? { time: { date: { column: day.column }, ...(epoch && { epoch }) }, used: [day], walls: times.walls(day) }
    : split && { time: { date: split.date }, used: split.used, walls: split.walls }
  if (!base)
    throw new NoLayout(clocks.length > 0 ? 'the rows have times of day but no date' : 'no column holds dates or times')
  const hours = profiles.find(({ kind }) => kind === 'clockRange')
  const timed = hours ?? (day ? undefined : clocks[0])
  if (timed && (hours === undefined || clocks.length === 0)) {
    const walls = base.walls.map((wall, row) => wall + (times.stamps(timed)[row]?.clock ?? 0))
    const key = hours
      ? 'range'
      : sideOf(search.job, { profile: timed, stamps: times.stamps(timed), walls, values: [] }).side
    return { time: { ...base.time, [key]: { column: timed.column } }, used: [...base.used, timed], walls }
  }
  if (day && clocks.length > 0) {
    const dayOf = (position: number): Profile => (days.length === clocks.length ? days[position] : day) ?? day
    return fromMoments(
      search,
      prefer(
        clocks.map((clock, position) => ({ dated: dayOf(position), clock })),
        ({ clock }) => isAbsolute(clock),
      ),
    )
  }
  const counted = countedTime(search, base)
  if (counted || !day) return counted ?? base
  const isPair =
    pairOf(
      search,
      days.map((one) => ({ dated: one })),
    ) !== undefined
  return isPair || day.kind !== 'date'
    ? fromMoments(
        search,
        days.map((one) => ({ dated: one })),
      )
    : base
}

function rangeLayout({ times, titles }: TimeSearch, range: Profile): TimeLayout {
  const stated = statedOffset(range, titles)
  const rules = stated ? [{ regex: String.raw`\s*(?:\(UTC\))?$`, replace: '' }, { suffix: ` ${stated}` }] : []
  const isDates = times.stamps(range).every((stamp) => stamp?.clock === undefined)
  const walls = times.walls(range)
  const inclusive = isDates && { inclusiveEnd: endsInclusively(walls, times.rangeEnds(range)) }
  return { time: { range: withRules({ column: range.column }, rules), ...inclusive }, used: [range], walls }
}

/** Finds the columns that say when each row is. */
export function findTime(search: TimeSearch): TimeLayout {
  const layout = layoutOf(search)
  const { time, used } = layout
  const length = lengthColumn(search.profiles.filter((profile) => !used.includes(profile)))
  if (!length) return layout
  const isBounded = time.range ?? (time.start && time.end) ?? time.number
  return { ...layout, time: isBounded ? time : { ...time, interval: length.interval }, used: [...used, length.profile] }
}
