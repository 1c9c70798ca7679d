import type { Source } from '../../domain/ingestion/fields.ts'
import { DAY, HOUR } from '../../domain/time/zones.ts'
import { readRange, readStamp } from '../cells/stamps.ts'
import { Unreadable } from '../findings.ts'
import { isDated, kindOf, type Profile } from './columns.ts'
import { epochOf } from './instants.ts'
import { MIDNIGHT_CLOSES } from './stamp-side.ts'
import { datedColumns } from './time-columns.ts'
import type { TimeLayout, TimeSearch } from './time-parts.ts'
import { WORDS } from './vocabulary.ts'

const CLOCK = String.raw`\d\d?(?:[:h]\d\d(?::\d\d)?(?: ?[AaPp][Mm])?| ?[AaPp][Mm]\b)`
const CLOCKS = `${CLOCK}(?: ?(?:-|–|to) ?${CLOCK})?`
const COUNTED =
  /^(?:h|he|hh|hr|hour|hora|ora|stunde|uur|p|sp|period|interval|int|q|qh|v|value|kwh)?(?: ending)? ?(\d{1,3})(?: ?(?:h|uhr|時|时|点))?$/
const DIGITS_TO_CLOCK = [{ prefix: '00' }, { regex: String.raw`^\d*(\d\d)(\d\d)$`, replace: '$1:$2' }]
const INTERVALS_IN_A_DAY = [24, 48, 96, 144, 288]

/** A layout whose headings say when each column is. */
export interface HeadingLayout extends TimeLayout {
  columns: Profile[]
  /** Where the headings name quantities too. */
  channel?: Source
}

const holdsValues = ({ kind }: Profile): boolean => kind === 'number' || kind === 'blank'

function clockColumns({ job }: TimeSearch, candidates: Profile[]): Pick<HeadingLayout, 'time' | 'columns'> | undefined {
  const isBare = ({ heading }: Profile): boolean => ['clock', 'clockRange'].includes(kindOf(heading))
  const inDigits = candidates.filter(({ heading }) => /^(?:[01]?\d|2[0-4])?(?:00|15|30|45)$/.test(heading))
  const isInDigits = inDigits.length >= 24 && inDigits.length > 0.8 * candidates.length
  const textOf = (profile: Profile): string | undefined => {
    if (isInDigits && inDigits.includes(profile)) return profile.heading.padStart(4, '0').replace(/\d\d$/, ':$&')
    return isBare(profile) ? profile.heading : new RegExp(CLOCKS).exec(profile.heading)?.[0]
  }
  const columns = candidates.filter((profile) => textOf(profile) && !WORDS.quality.test(profile.words))
  if (columns.length < 4) return undefined
  const texts = columns.map((profile) => textOf(profile) ?? '')
  const source: Source = {
    heading: true,
    ...(!columns.every(isBare) && { rules: isInDigits ? DIGITS_TO_CLOCK : [{ regex: CLOCKS }] }),
  }
  const clocks = texts.map((text) => (readRange(text, 'dmy')?.[0] ?? readStamp(text, 'dmy'))?.clock ?? 0)
  const isRange = kindOf(texts[0] ?? '') === 'clockRange'
  const closesAtMidnight = !isRange && clocks.at(-1) === 0
  if (
    clocks.slice(0, closesAtMidnight ? -1 : undefined).some((clock, index) => clock < (clocks[index - 1] ?? 0) - HOUR)
  ) {
    throw new Unreadable(
      'the times in the header run past midnight or repeat; a transformation must say which day and channel each column is for',
    )
  }
  if (isRange) return { time: { range: source }, columns }
  const side =
    job.options.stamps ??
    (clocks[0] !== 0 && (closesAtMidnight || clocks.at(-1) === DAY || (clocks.at(-1) ?? 0) >= DAY - 60_000)
      ? 'end'
      : 'start')
  job.findings.assume(`The times in the header mark the ${side} of each interval; --stamps sets it.`)
  const rules = [
    ...(source.rules ?? []),
    ...(closesAtMidnight ? [MIDNIGHT_CLOSES] : []),
    ...(texts.at(-1) === '23:59' ? [{ map: { '23:59': '24:00' } }] : []),
  ]
  return { time: { [side]: { ...source, ...(rules.length > 0 && { rules }) } }, columns }
}

/** How many intervals a day has, if `numbers` count through one from 0 or 1. */
function intervalsCounted(numbers: number[]): number | undefined {
  const [first = 0] = numbers
  if (first > 1 || numbers.some((number, index) => number !== first + index)) return undefined
  return INTERVALS_IN_A_DAY.find((count) => numbers.length >= count && numbers.length <= (count * 25) / 24)
}

function countedColumns(candidates: Profile[]): Pick<HeadingLayout, 'time' | 'columns'> | undefined {
  const columns = candidates.filter(({ words }) => COUNTED.test(words))
  const numbers = columns.map(({ words }) => Number(COUNTED.exec(words)?.[1]))
  const perDay = intervalsCounted(numbers)
  if (!perDay) return undefined
  if (numbers[0] === 1) return { time: { number: { heading: true }, interval: `PT${1440 / perDay}M` }, columns }
  return columns.length === 24
    ? { time: { start: { heading: true, rules: [{ regex: String.raw`\d+` }] } }, columns }
    : undefined
}

/** A run of numbered headings for each quantity: `Import 1` to `Import 48`, then `Export 1` to `Export 48`. */
function countedQuantities(candidates: Profile[]): Pick<HeadingLayout, 'time' | 'columns' | 'channel'> | undefined {
  const runs = new Map<string, { columns: Profile[]; numbers: number[] }>()
  for (const profile of candidates) {
    const [, stem, number] = /^(\D+?) ?(\d{1,3})$/.exec(profile.words) ?? []
    const isQuantity = stem && (/^e[ar]$/.test(stem) || WORDS.amount.test(stem))
    if (!isQuantity || [WORDS.meter, WORDS.place, WORDS.quality, WORDS.money].some((list) => list.test(stem))) continue
    const run = runs.get(stem) ?? { columns: [], numbers: [] }
    runs.set(stem, run)
    run.columns.push(profile)
    run.numbers.push(Number(number))
  }
  const days = [...runs.values()].filter(({ numbers }) => numbers[0] === 1 && intervalsCounted(numbers))
  const [perDay, other] = new Set(days.map(({ numbers }) => intervalsCounted(numbers)))
  if (!perDay || other) return undefined
  return {
    time: { number: { heading: true, rules: [{ regex: String.raw`\d+` }] }, interval: `PT${1440 / perDay}M` },
    columns: days.flatMap(({ columns }) => columns).sort((a, b) => a.index - b.index),
    channel: { heading: true, rules: [{ regex: String.raw`[ _-]*\d+`, replace: '' }] },
  }
}

/** Rows are times of day, or meters, and each column is a day or a time. */
function datedHeadings({ job, profiles, times }: TimeSearch, candidates: Profile[]): HeadingLayout | undefined {
  const columns = candidates.filter(({ heading }) => isDated(kindOf(heading)))
  const [first] = columns
  if (!first || columns.length < candidates.length / 2) return undefined
  const clock = profiles.find(({ kind }) => kind === 'clock' || kind === 'clockRange')
  const walls = clock ? times.stamps(clock).map((stamp) => stamp?.clock ?? Number.NaN) : first.cells.map(() => 0)
  const heading: Source = { heading: true }
  if (!clock)
    return { time: { [kindOf(first.heading) === 'range' ? 'range' : 'start']: heading }, columns, used: [], walls }
  const closes = walls[0] !== 0 && walls.at(-1) === 0
  const side = job.options.stamps ?? (closes || walls.includes(DAY) || WORDS.end.test(clock.words) ? 'end' : 'start')
  if (clock.kind === 'clock') job.findings.assume(`Times mark the ${side} of each interval; --stamps sets it.`)
  const source = { column: clock.column, ...(closes && clock.kind === 'clock' && { rules: [MIDNIGHT_CLOSES] }) }
  return { time: { date: heading, [clock.kind === 'clock' ? side : 'range']: source }, columns, used: [clock], walls }
}

/** Finds a layout with one row per day, or one column per day. */
export function findHeadingTime(search: TimeSearch): HeadingLayout | undefined {
  const candidates = search.profiles.filter(holdsValues)
  const [day] = datedColumns(search.profiles)
  if (!day) return datedHeadings(search, candidates)
  if (search.times.stamps(day).some((stamp) => stamp?.clock)) return undefined
  const found = clockColumns(search, candidates) ?? countedColumns(candidates) ?? countedQuantities(candidates)
  const epoch = epochOf(day)
  const date = { date: { column: day.column }, ...(epoch && { epoch }) }
  return found && { ...found, time: { ...date, ...found.time }, used: [day], walls: search.times.walls(day) }
}
