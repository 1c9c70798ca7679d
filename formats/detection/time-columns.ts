import type { Source, TransformRule } from '../../domain/ingestion/fields.ts'
import { DAY, MINUTE, SECOND } from '../../domain/time/zones.ts'
import { readOffset } from '../cells/stamps.ts'
import { readLength } from '../series/lengths.ts'
import { isDated, isWhole, type Profile, share } from './columns.ts'
import { NoLayout } from './frame.ts'
import { epochOf, isTimeNamed } from './instants.ts'
import { MIDNIGHT_CLOSES, sideOf } from './stamp-side.ts'
import {
  countedTime,
  dateInTitles,
  isClockInDigits,
  lengthColumn,
  numbersHours,
  prefer,
  splitDate,
  type TimeLayout,
  type TimeSearch,
} from './time-parts.ts'
import { WORDS } from './vocabulary.ts'

/** A time in one column, or in a date column and a clock column. */
interface Moment {
  dated: Profile
  clock?: Profile | undefined
}

const withRules = (source: Source, rules: TransformRule[]): Source =>
  rules.length > 0 ? { ...source, rules: [...(source.rules ?? []), ...rules] } : source

/** The offset that a heading or a title states for times without one. */
function statedOffset({ heading }: Profile, titles: string[][]): string | undefined {
  const offset = String.raw`((?:UTC|GMT)(?: ?[+-]\d\d?(?::?\d\d)?)?)(?![a-z\d/])`
  const inTitle = new RegExp(`^\\W*(?:time ?zone|zeitzone|(?:all )?time(?:stamp)?s (?:are )?in)\\W+${offset}\\W*$`, 'i')
  const found =
    new RegExp(offset, 'i').exec(heading) ?? titles.map((cells) => inTitle.exec(cells.join(' '))).find(Boolean)
  return found?.[1]?.toUpperCase()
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

/** The two moments that bound each row's interval, if there are such. */
function pairOf({ times }: TimeSearch, moments: Moment[]): [Moment, Moment] | undefined {
  const wordsOf = ({ dated, clock }: Moment): string => (clock ?? dated).words
  for (const start of moments) {
    for (const end of moments.filter((moment) => moment !== start)) {
      const [from, to] = [times.walls(start.dated, start.clock), times.walls(end.dated, end.clock)]
      const isNamed =
        WORDS.end.test(wordsOf(end)) && (!WORDS.end.test(wordsOf(start)) || WORDS.start.test(wordsOf(start)))
      const starts = new Set(from)
      const isChained =
        from.length > 2 &&
        share(
          to.map((wall, row) => [0, SECOND, MINUTE].some((gap) => starts.has(wall + gap)) && wall > (from[row] ?? 0)),
        ) > 0.6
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
  const dayAfter = ends.filter((end) => known.has(end + DAY)).length
  const sameDay = ends.filter((end) => known.has(end)).length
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
  const isOnlyOwn = (profile: Profile): boolean => all.every((other) => (other === profile) !== other.isContext)
  const spelled = prefer(
    all,
    (profile) => !isWhole(profile) || isTimeNamed(profile) || (epochOf(profile) !== undefined && isOnlyOwn(profile)),
  )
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
  const [clock] = clocks
  if (day && clock && clocks.length === 1 && !isAbsolute(clock) && !isAbsolute(day) && numbersHours(search, clock)) {
    search.job.findings.assume('Times mark the end of each interval, since days run to 24:00; --stamps sets it.')
    const time = { ...base.time, number: { column: clock.column } }
    return { time, used: [day, clock], walls: times.walls(day, clock) }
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
  const moments = days.map((one) => ({ dated: one }))
  return day.kind !== 'date' || pairOf(search, moments) ? fromMoments(search, moments) : base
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
