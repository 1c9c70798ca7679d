import type { Field } from '../../domain/ingestion/fields.ts'
import type { Transformation, ValueMapping } from '../../domain/ingestion/transformation.ts'
import { DAY } from '../../domain/time/zones.ts'
import { energyOf, isAmount, unitIn, withoutUnit } from '../cells/units.ts'
import { quote } from '../findings.ts'
import type { Job } from '../job.ts'
import { TOTAL_WORDS } from '../mapping/apply.ts'
import { type Sheet, widthOf } from '../table/sheet.ts'
import { isDated, type Profile, profileOf } from './columns.ts'
import { type Frame, findFrame, NoLayout } from './frame.ts'
import { findHeadingTime } from './heading-times.ts'
import { SampleTimes, stepOf } from './instants.ts'
import { channelSource, columnSource, findKeys, idInTitles } from './keys.ts'
import { rowsBeyondHead } from './sample.ts'
import { findTime, type TimeSearch } from './time-columns.ts'
import {
  companionOf,
  findValues,
  ID_IN_HEADING,
  isUnitColumn,
  measureMapping,
  namesMeters,
  qualityField,
  unitInTitles,
} from './value-columns.ts'
import { WORDS } from './vocabulary.ts'

const SAMPLE_CELLS = 60_000
const NAMES_LISTED = 12

export interface Detected {
  transformation: Transformation
  /** The first and last time sampled. */
  range: [number, number]
}

/** What was found in one table of a sheet. */
interface Block {
  shared: Pick<ValueMapping, 'datasource' | 'channel' | 'unit' | 'quality' | 'time' | 'power'>
  values: ValueMapping[]
  used: Profile[]
  walls: number[]
}

const isPowerOrUnknown = (unit: Field | undefined): boolean =>
  typeof unit === 'object' || energyOf(String(unit)) !== undefined

function runsOf(columns: Profile[]): ValueMapping[] {
  const [first, last] = [columns[0], columns.at(-1)]
  const isRun = first && last && columns.length > 2 && last.index - first.index === columns.length - 1
  return isRun
    ? [{ columns: { from: first.index + 1, to: last.index + 1 } }]
    : columns.map(({ column }) => ({ column }))
}

function detectBlock(search: TimeSearch, frame: Frame): Block {
  const { job, profiles } = search
  const { options } = job
  const headed = findHeadingTime(search)
  const { time, used, walls } = headed ?? findTime(search)
  const untimed = profiles.filter((profile) => !used.includes(profile) && !headed?.columns.includes(profile))
  const units = untimed.filter(isUnitColumn)
  const statuses = untimed.filter((profile) => !units.includes(profile) && qualityField(profile))
  const free = untimed.filter((profile) => !units.includes(profile) && !statuses.includes(profile))
  const keys = findKeys(free, walls, units, headed !== undefined)
  const keyed = [...keys.datasource, ...keys.channel]
  const found = headed?.columns ?? findValues(free.filter((profile) => !keyed.includes(profile)))
  if (found.length === 0) throw new NoLayout('no column holds numbers to read as values')
  const channel = channelSource(keys, walls, units)
  const [channelColumn] = keys.channel
  const unitOfChannel = channelColumn?.distinct.some(unitIn)
    ? {
        column: channelColumn.column,
        rules: [{ regex: String.raw`(?i)^.*?(\b[kM]?(?:W|var|VA)h?\b|m[3³]|$).*`, replace: '$1' }],
      }
    : undefined
  const commonUnit = unitOfChannel ?? unitInTitles(frame.titles)
  const datasource = columnSource(keys.datasource) ?? idInTitles(frame.titles)
  const taken = [...used, ...keyed, ...units, ...statuses]
  if (headed) {
    const unit =
      columnSource(units.slice(0, 1)) ??
      unitIn(found[0]?.heading ?? '') ??
      commonUnit ??
      untimed.map(({ heading }) => unitIn(heading)).find((one) => isAmount(one ?? ''))
    const quality = statuses.length === 1 && statuses[0] ? qualityField(statuses[0]) : undefined
    const power = isPowerOrUnknown(unit ?? options.unit) ? 'toEnergy' : undefined
    return {
      shared: { datasource, channel, unit, quality, time, power },
      values: runsOf(found),
      used: [...taken, ...found],
      walls,
    }
  }
  const isWide =
    keys.datasource.length === 0 &&
    found.length > 1 &&
    !options.datasource &&
    (options.channel !== undefined || namesMeters(found))
  const columns = isWide ? found.filter(({ words }) => !TOTAL_WORDS.test(words) || /\d/.test(words)) : found
  if (isWide) job.findings.assume('Each column of values is a datasource; with --datasource they are channels of one.')
  const hasEnergy = columns.some(({ heading }) => /Wh$/.test(unitIn(heading) ?? ''))
  const names = columns.map(({ heading }) => withoutUnit(heading))
  const values = columns.map((profile, position): ValueMapping => {
    const { heading, words, index, column } = profile
    const isOwnHeading = heading === (frame.names[index] ?? '')
    const hasId = keys.datasource.length === 0 && new RegExp(ID_IN_HEADING).test(heading) && !isWide
    const bare =
      (hasId
        ? names[position]
            ?.replace(new RegExp(ID_IN_HEADING, 'g'), '')
            .replace(/\(\s*\)/g, '')
            .replace(/^[\s:_-]+|[\s:_-]+$/g, '')
        : names[position]) || 'value'
    const isTwin = !hasId && names.some((other, at) => other === names[position] && at !== position)
    const isSameHeading = columns.some((other) => other !== profile && other.heading === heading)
    const name = isSameHeading ? `${bare} ${index + 1}` : isTwin ? heading : bare
    const unitColumn = companionOf(profile, columns, units)
    const headingUnit = unitIn(heading)
    const isShared = units.length === 1 && columns.length > 1
    const unit = (isShared && headingUnit) || (unitColumn && { column: unitColumn.column }) || headingUnit || commonUnit
    const status = companionOf(profile, columns, statuses)
    const followsHeading = frame.hasSections && isOwnHeading
    const measure = measureMapping(profile)
    const toEnergy = isPowerOrUnknown(measure.unit ?? unit ?? options.unit) && !hasEnergy && !WORDS.extreme.test(words)
    return {
      column: frame.hasSections ? index + 1 : column,
      ...(isWide && { datasource: name }),
      ...(hasId && {
        datasource: isOwnHeading
          ? { heading: true, rules: [{ regex: ID_IN_HEADING }] }
          : new RegExp(ID_IN_HEADING).exec(heading)?.[0],
      }),
      channel: channel
        ? {
            ...channel,
            ...(columns.length > 1 && !isWide && { rules: [...(channel.rules ?? []), { suffix: ` ${name}` }] }),
            default: name,
          }
        : isWide
          ? 'value'
          : followsHeading
            ? undefined
            : name,
      unit: followsHeading && headingUnit ? undefined : unit,
      ...measure,
      quality: status && qualityField(status),
      power: toEnergy ? 'toEnergy' : undefined,
    }
  })
  return { shared: { datasource, time }, values, used: [...taken, ...columns], walls }
}

/** Tables side by side: each begins where the heading of the first date column comes again. */
function blocksOf(profiles: Profile[]): Profile[][] {
  const first = profiles.find(({ kind }) => isDated(kind))
  const starts = profiles.filter(
    (profile, index) =>
      isDated(profile.kind) &&
      profile.words === first?.words &&
      profile.index > first.index &&
      profiles.slice(first.index, index).some(({ kind }) => kind === 'number'),
  )
  const bounds = [0, ...starts.map(({ index }) => index - (first?.index ?? 0)), profiles.length]
  return bounds.slice(1).map((end, index) => profiles.slice(bounds[index], end))
}

function plainLayout({ names, line }: Pick<Frame, 'names' | 'line'>): Transformation | undefined {
  const column = (name: string): { column: string } | undefined => {
    const found = names.find((heading) => heading.toLowerCase() === name)
    return found === undefined ? undefined : { column: found }
  }
  const [datasource, channel, start, value] = ['datasource', 'channel', 'timestamp', 'value'].map(column)
  if (!datasource || !channel || !start || !value) return undefined
  const time = { start, end: column('end'), interval: column('end') ? undefined : column('interval') }
  return { header: line, datasource, channel, unit: column('unit'), quality: column('quality'), time, values: [value] }
}

/** Works out how a table is laid out, and says so as a transformation. */
export async function detectLayout(job: Job, sheet: Sheet): Promise<Detected> {
  for (const { cells, line } of sheet.head.slice(0, 50)) {
    const plain = plainLayout({ names: cells, line })
    const time =
      sheet.head.find((row) => row.line > line)?.cells[cells.findIndex((cell) => cell.toLowerCase() === 'timestamp')] ??
      ''
    if (!plain?.time) continue
    const epoch = /^1\d{9}(?:\.\d+)?$/.test(time)
      ? 'seconds'
      : /^1\d{12}$/.test(time)
        ? 'milliseconds'
        : /^[3-6]\d{4}(?:[.,]\d+)?$/.test(time)
          ? 'spreadsheet'
          : undefined
    return { transformation: { ...plain, time: { ...plain.time, epoch } }, range: [Number.NaN, Number.NaN] }
  }
  const frame = findFrame(sheet, await rowsBeyondHead(job, sheet), job.input.transformation?.header)
  const width = Math.max(
    widthOf(frame.names),
    ...frame.rows.slice(0, 20).map((cells) => (frame.names.length > 0 ? 0 : cells.length)),
    frame.names.length > 0 && frame.rows.every((cells) => cells.length === frame.names.length) ? frame.names.length : 0,
  )
  const kept = Math.max(10, Math.floor(SAMPLE_CELLS / width / 2))
  const rows = frame.rows.length > 2 * kept ? [...frame.rows.slice(0, kept), ...frame.rows.slice(-kept)] : frame.rows
  const profiles: Profile[] = []
  for (let index = 0; index < width; index++) {
    const profile = profileOf(index, { ...frame, rows, ownColumns: sheet.ownColumns })
    profiles.push(frame.hasSections ? { ...profile, column: index + 1 } : profile)
    await job.breathe()
  }
  const times = new SampleTimes(job.options.dateOrder)
  const all = blocksOf(profiles).map((block) =>
    detectBlock({ job, profiles: block, titles: frame.titles, times }, frame),
  )
  // Beside a table of intervals, a table of days or months only sums it up.
  const isCoarse = ({ walls }: Block): boolean => (stepOf(walls) ?? DAY) >= DAY
  const blocks = all.length > 1 && !all.every(isCoarse) ? all.filter((block) => !isCoarse(block)) : all
  const unread = profiles.filter(
    (profile) => profile.kind !== 'blank' && !profile.isContext && !blocks.some(({ used }) => used.includes(profile)),
  )
  if (unread.length > 0) {
    const listed = unread
      .slice(0, NAMES_LISTED)
      .map(({ column }) => (typeof column === 'string' ? quote(column) : `column ${column}`))
    job.findings.assume(
      `Not read: ${listed.join(', ')}${unread.length > NAMES_LISTED ? ' and more' : ''}; a transformation can map them.`,
    )
  }
  const [only, another] = blocks
  const values = blocks.flatMap(({ shared, values: own }, position) =>
    own.map((value) =>
      another
        ? {
            ...shared,
            ...value,
            ...(typeof value.channel === 'string' &&
              position > 0 &&
              blocks[0]?.values.some(({ channel }) => channel === value.channel) && {
                channel: `${value.channel} ${position + 1}`,
              }),
          }
        : value,
    ),
  )
  const walls = (only?.walls ?? []).filter((wall) => !Number.isNaN(wall))
  return {
    transformation: {
      header: sheet.ownColumns === undefined ? (frame.line ?? false) : undefined,
      sections: frame.hasSections || undefined,
      ...(!another && only?.shared),
      values,
    },
    range: [Math.min(...walls), Math.max(...walls)],
  }
}
