import type { Field, Source } from '../../domain/ingestion/fields.ts'
import type { ValueMapping } from '../../domain/ingestion/transformation.ts'
import { energyOf, isAmount, unitIn, withoutUnit } from '../cells/units.ts'
import { TOTAL_WORDS } from '../mapping/apply.ts'
import { widthOf } from '../table/sheet.ts'
import type { Profile } from './columns.ts'
import { type Frame, NoLayout } from './frame.ts'
import { findHeadingTime } from './heading-times.ts'
import { channelSource, columnSource, findKeys, idInTitles } from './keys.ts'
import { findTime } from './time-columns.ts'
import { lengthColumn, type TimeSearch } from './time-parts.ts'
import {
  companionOf,
  findValues,
  isUnitColumn,
  measureMapping,
  namesMeters,
  qualityField,
  unitInTitles,
  withSubstitutes,
} from './value-columns.ts'
import { WORDS } from './vocabulary.ts'

/** A metering point's id inside a heading. */
const ID_IN_HEADING = String.raw`\b(?:[A-Z]{2}\d[0-9A-Z]{9,}|\d{10,})\b`
const UNIT_IN_CELL = String.raw`(?i)^.*?(\b[kM]?(?:W|var|VA)h?\b|m[3³]|$).*`

/** What was found in one table of a sheet. */
export interface Block {
  shared: Pick<ValueMapping, 'datasource' | 'channel' | 'unit' | 'quality' | 'time' | 'power'>
  values: ValueMapping[]
  used: Profile[]
  walls: number[]
}

/** The columns of a table by their role, once its times and keys are known. */
interface Roles {
  frame: Frame
  values: Profile[]
  units: Profile[]
  statuses: Profile[]
  channel: Source | undefined
  /** The unit of values that name none. */
  commonUnit: Field | undefined
  /** Where a value's datasource comes from. */
  meters: 'column' | 'headings' | 'elsewhere'
}

const mayBePower = (unit: Field | undefined): boolean =>
  typeof unit === 'object' || energyOf(String(unit)) !== undefined

/** A run that ends with the table is left open, so that the next file may have more columns. */
function runsOf(columns: Profile[], { names }: Frame): ValueMapping[] {
  const [first, last] = [columns[0], columns.at(-1)]
  const isRun = first && last && columns.length > 2 && last.index - first.index === columns.length - 1
  return isRun
    ? [{ columns: { from: first.index + 1, to: last.index + 1 === widthOf(names) ? undefined : last.index + 1 } }]
    : columns.map(({ column }) => ({ column }))
}

function idIn({ heading }: Profile, { meters }: Roles): string | undefined {
  return meters === 'elsewhere' ? new RegExp(ID_IN_HEADING).exec(heading)?.[0] : undefined
}

/** Each value column's name: its heading without unit and id, but with as much as keeps it apart from the others. */
function namesOf(roles: Roles): string[] {
  const countsOf = (texts: string[]): Map<string, number> =>
    texts.reduce((counts, text) => counts.set(text, (counts.get(text) ?? 0) + 1), new Map())
  const bare = roles.values.map(({ heading }) => withoutUnit(heading))
  const [headings, bareNames] = [countsOf(roles.values.map(({ heading }) => heading)), countsOf(bare)]
  return roles.values.map((profile, position) => {
    const own = bare[position] ?? ''
    const hasId = idIn(profile, roles) !== undefined
    const withoutId = own
      .replace(new RegExp(ID_IN_HEADING, 'g'), '')
      .replace(/\(\s*\)/g, '')
      .replace(/^[\s:_-]+|[\s:_-]+$/g, '')
    const name = (hasId ? withoutId : own) || 'value'
    if (headings.get(profile.heading) !== 1) return `${name} ${profile.index + 1}`
    return bareNames.get(own) === 1 ? name : profile.heading
  })
}

function seriesFields(profile: Profile, name: string, roles: Roles): Pick<ValueMapping, 'datasource' | 'channel'> {
  const { frame, channel, meters, values } = roles
  const isOwnHeading = profile.heading === (frame.names[profile.index] ?? '')
  const id = idIn(profile, roles)
  const fromHeading = id && isOwnHeading ? { heading: true as const, rules: [{ regex: ID_IN_HEADING }] } : id
  const datasource = meters === 'headings' ? name : fromHeading
  const named = datasource === undefined ? {} : { datasource }
  if (channel && (values.length === 1 || meters === 'headings'))
    return { ...named, channel: { ...channel, default: name } }
  if (channel)
    return {
      ...named,
      channel: { ...channel, rules: [...(channel.rules ?? []), { suffix: ` ${name}` }], default: name },
    }
  if (meters === 'headings') return { ...named, channel: 'value' }
  // Each block's own heading names its channel.
  return frame.hasSections && isOwnHeading ? named : { ...named, channel: name }
}

function valueMappings(roles: Roles, givenUnit: string | undefined): ValueMapping[] {
  const { frame, values, units, statuses, commonUnit } = roles
  const names = namesOf(roles)
  const hasEnergy = values.some(({ heading }) => /Wh$/.test(unitIn(heading) ?? ''))
  return values.map((profile, position) => {
    const [unitColumn, status] = [companionOf(profile, values, units), companionOf(profile, values, statuses)]
    const headingUnit = unitIn(profile.heading)
    const sharesUnitColumn = units.length === 1 && values.length > 1
    const columnUnit = unitColumn && !(sharesUnitColumn && headingUnit) ? { column: unitColumn.column } : undefined
    const measure = measureMapping(profile)
    const unit = measure.unit ?? columnUnit ?? headingUnit ?? commonUnit
    // Power beside its own energy, and a peak, are not to be added up.
    const toEnergy = mayBePower(unit ?? givenUnit) && !hasEnergy && !WORDS.extreme.test(profile.words)
    return {
      column: profile.column,
      ...seriesFields(profile, names[position] ?? '', roles),
      ...measure,
      unit: frame.hasSections && unit === unitIn(frame.names[profile.index] ?? '') ? undefined : unit,
      quality: status && qualityField(status),
      power: toEnergy ? 'toEnergy' : undefined,
    }
  })
}

/** Gives every column of one table its role. */
export function detectBlock(search: TimeSearch, frame: Frame): Block {
  const { job, profiles } = search
  const { options } = job
  const headed = findHeadingTime(search)
  const { used, walls, ...layout } = headed ?? findTime(search)
  const time = { ...layout.time, ...(frame.carriesDate && { carryDate: true }) }
  const untimed = profiles.filter((profile) => !used.includes(profile) && !headed?.columns.includes(profile))
  const units = untimed.filter(isUnitColumn)
  const statuses = untimed.filter((profile) => !units.includes(profile) && qualityField(profile))
  const free = untimed.filter((profile) => !units.includes(profile) && !statuses.includes(profile))
  const keys = findKeys(free, walls, units, headed !== undefined)
  const keyed = [...keys.datasource, ...keys.channel]
  const found = headed?.columns ?? findValues(free.filter((profile) => !keyed.includes(profile)))
  if (found.length === 0) throw new NoLayout('no column holds numbers to read as values')

  const channel = channelSource(keys, walls, units)
  const withUnit = keys.channel.find(({ distinct }) => distinct.some(unitIn))
  const commonUnit = withUnit
    ? { column: withUnit.column, rules: [{ regex: UNIT_IN_CELL, replace: '$1' }] }
    : unitInTitles(frame.titles)
  const datasource = columnSource(keys.datasource) ?? idInTitles(frame.titles)
  const taken = [...used, ...keyed, ...units, ...statuses]
  if (headed) {
    const unitOfTotal = untimed.map(({ heading }) => unitIn(heading)).find((one) => isAmount(one ?? ''))
    const unit = columnSource(units.slice(0, 1)) ?? unitIn(found[0]?.heading ?? '') ?? commonUnit ?? unitOfTotal
    const quality = statuses.length === 1 && statuses[0] ? qualityField(statuses[0]) : undefined
    const power = mayBePower(unit ?? options.unit) ? 'toEnergy' : undefined
    const headingUnits = new Set(found.map(({ heading }) => unitIn(heading)))
    if (headed.channel && (headingUnits.size > 1 || keys.channel.some(({ distinct }) => distinct.length > 1)))
      throw new NoLayout('the numbered columns differ in unit, or the rows in channel')
    return {
      shared: { datasource, channel: headed.channel ?? channel, unit, quality, time, power },
      values: runsOf(found, frame),
      used: [...taken, ...found],
      walls,
    }
  }
  const isWide =
    keys.datasource.length === 0 &&
    found.length > 1 &&
    !options.datasource &&
    (options.channel !== undefined || namesMeters(found))
  if (isWide) job.findings.assume('Each column of values is a datasource; with --datasource they are channels of one.')
  const values = isWide ? found.filter(({ words }) => !TOTAL_WORDS.test(words) || /\d/.test(words)) : found
  const isUniform =
    units.length + statuses.length + keys.channel.length === 0 &&
    values.every(({ heading, column, kind }) => heading === column && kind !== 'measure' && !unitIn(heading))
  if (isWide && isUniform) {
    const power = mayBePower(commonUnit ?? options.unit) ? 'toEnergy' : undefined
    return {
      shared: { datasource: { heading: true }, channel: 'value', unit: commonUnit, time, power },
      values: runsOf(values, frame),
      used: [...taken, ...values],
      walls,
    }
  }
  const meters = keys.datasource.length > 0 ? 'column' : isWide ? 'headings' : 'elsewhere'
  const roles = { frame, values, units, statuses, channel, commonUnit, meters } as const
  const mappings = withSubstitutes(values, valueMappings(roles, options.unit))
  const lengths = time.interval ? profiles.flatMap((profile) => lengthColumn([profile]) ?? []) : []
  if (lengths.length < 2 || lengths.length !== values.length)
    return { shared: { datasource, time }, values: mappings, used: [...taken, ...values], walls }
  // Each column of values has a column of lengths of its own.
  return {
    shared: { datasource },
    values: mappings.map((mapping, position) => ({
      ...mapping,
      time: { ...time, interval: lengths[position]?.interval },
    })),
    used: [...taken, ...values, ...lengths.map(({ profile }) => profile)],
    walls,
  }
}
