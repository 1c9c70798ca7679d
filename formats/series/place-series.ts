import type { ChannelKind } from '../../domain/datasources/channels.ts'
import { optionName } from '../../domain/ingestion/options.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { MINUTE, type Zone } from '../../domain/time/zones.ts'
import { energyOf } from '../cells/units.ts'
import { quote, type Reject, Unreadable } from '../findings.ts'
import type { Job } from '../job.ts'
import { applyZone } from './clock-changes.ts'
import type { SeriesSpec } from './collector.ts'
import { applyLengths, type Spacing, spacingOf } from './intervals.ts'
import { contradicts, guessKind } from './kinds.ts'
import { calendarLengthOf, describeLength, type Length, readLength } from './lengths.ts'
import { placeNumbered } from './numbered.ts'
import type { Placement, RowReporter } from './placement.ts'
import { DATE_ONLY, ENDS, LOCAL, SHAPE_MASK, SPANS } from './records.ts'
import type { ChannelState, Stored } from './stored.ts'
import { dropTotals } from './totals.ts'

/** The shortest common interval, so that a lone reading never covers a later one. */
const LONE_READING_LENGTH = 15 * MINUTE
const FEW_STEPS = 2
const STEADY_SHARE = 0.6

/** One piece of a series, with all that bears on where its rows belong. */
interface Placing {
  job: Job
  spec: SeriesSpec
  series: number
  rows: Placement
  channel: ChannelState
  stored: Stored
}

export function reporterOf(job: Job, spec: SeriesSpec, rows: Placement): RowReporter {
  const drop = (row: number, message: string, report: (reject: Reject) => void): void => {
    const time = Number.isNaN(rows.time(row)) ? rows.at(row) : rows.time(row)
    rows.times[row] = Number.NaN
    if (Number.isNaN(rows.value(row)) || time < rows.owned.start || time >= rows.owned.end) return
    const written = formatInstant(rows.at(row)).slice(0, rows.flags(row) & LOCAL ? 19 : undefined)
    const text = [spec.datasource, spec.channel, written, rows.value(row)].join(',')
    report({
      line: rows.line(row),
      ...(spec.column && { column: spec.column }),
      ...(spec.file && { file: spec.file }),
      message,
      text,
    })
  }
  return {
    badRow: (row, message) => drop(row, message, (reject) => job.findings.badRow(reject)),
    leaveOut: (row, message) => drop(row, message, (reject) => job.findings.leaveOut(reject)),
    assume: (sentence) => job.findings.assume(sentence),
  }
}

async function zoneNameOf({ job, spec, series, rows, stored: store }: Placing): Promise<string | undefined> {
  const given = spec.timezone ?? job.options.timezone
  if (given !== undefined || !rows.has(LOCAL)) return given
  const stored = await store.timezoneOf(series)
  if (stored === undefined) {
    throw new Unreadable(
      `the times have no offset and no time zone is known for ${quote(spec.datasource)}; ` +
        `give ${optionName('timezone')}, such as Europe/Berlin or UTC`,
      { line: rows.line(0) },
    )
  }
  job.findings.assume("Times without an offset were read in each datasource's own time zone.")
  return stored
}

async function inferLength(
  { job, spec, series, rows, channel, stored: store }: Placing,
  spacing: Spacing,
): Promise<{ length: Length; spacing?: Spacing }> {
  const isWeak = spacing.steps.length <= FEW_STEPS || spacing.steadiness < STEADY_SHARE
  if (isWeak) {
    const stored = await store.intervalOf(series)
    const length = stored ? (calendarLengthOf(stored) ?? stored) : undefined
    if (length && spacing.steps.every((step) => (length > 0 ? step % length === 0 : step >= 0.9 * (stored ?? 0)))) {
      job.findings.assume(
        `Series with few rows keep the interval that they have in the store (${describeLength(length)}).`,
      )
      return { length }
    }
  }
  const length = spacing.length ?? channel.length
  const isPower = spec.toEnergy && energyOf(spec.unit)
  if (
    (length === undefined && (isPower || rows.shape(0) === ENDS)) ||
    (isPower && spacing.steps.length > 1 && spacing.steadiness < STEADY_SHARE)
  ) {
    throw new Unreadable(
      `the rows of ${quote(spec.channel)} do not show how long an interval is, which decides their ` +
        `${isPower ? 'energy' : 'start'}; give ${optionName('interval')}, such as PT15M`,
      { line: rows.line(0) },
    )
  }
  if (length === undefined) {
    job.findings.assume(`A lone reading was taken to last ${describeLength(LONE_READING_LENGTH)}; --interval sets it.`)
    return { length: LONE_READING_LENGTH }
  }
  channel.length = length
  const lengths = [...new Set([length, ...spacing.changes.values()])].slice(0, 5).map(describeLength)
  job.findings.assume(`Intervals last ${lengths.join(', then ')}, from the spacing of the rows; --interval sets it.`)
  return { length, spacing }
}

function lacksLengths(rows: Placement): boolean {
  for (let row = 0; row < rows.count; row++) if (!rows.other(row) && rows.shape(row) !== SPANS) return true
  return false
}

/** Registers and gauges are instants. A register beside a start and an end was read at the end. */
function placeInstants(rows: Placement, kind: ChannelKind): void {
  for (let row = 0; row < rows.count; row++) {
    if (kind === 'register') rows.times[row] = rows.time(row) + (rows.lengths[row] ?? 0)
    rows.lengths[row] = 0
  }
}

/** Turns the written times of `rows` into starts and lengths, and settles the kind of their channel. */
export async function placeSeries(placing: Placing): Promise<{ kind: ChannelKind; timezone: string | undefined }> {
  const { job, spec, rows, channel } = placing
  const report = reporterOf(job, spec, rows)
  const timezone = await zoneNameOf(placing)
  const zone: Zone = job.zoneOf(timezone ?? 'UTC')
  const given = job.options.interval === undefined ? spec.interval : readLength(job.options.interval)
  if (rows.has(SHAPE_MASK)) placeNumbered(rows, given, zone, report)
  applyZone(rows, zone, report)
  await job.breathe()
  const order = rows.order()
  const spacing = (): Spacing => spacingOf(rows, order, (rows.flags(0) & DATE_ONLY) !== 0)
  if (channel.kind === undefined) {
    channel.kind = spec.likelyKind ?? guessKind(spec, rows, order, spacing())
    if (spec.likelyKind === undefined && channel.kind !== 'interval') {
      job.findings.assume(`${quote(spec.channel)} is a ${channel.kind}, by its name, unit and values; --kind sets it.`)
    }
  }
  if (
    channel.isKindUnchecked &&
    contradicts(channel.kind, spec.likelyKind ?? guessKind(spec, rows, order, spacing()), rows, order)
  ) {
    throw new Unreadable(
      `the channel ${quote(channel.name)} is of kind ${channel.kind}, but these values do not look it; ` +
        `give --kind ${channel.kind} if they are, or another --channel`,
    )
  }
  channel.isKindUnchecked = false
  if (channel.kind !== 'interval') placeInstants(rows, channel.kind)
  else if (given !== undefined || !lacksLengths(rows)) applyLengths(rows, order, { length: given ?? 0, zone })
  else applyLengths(rows, order, { ...(await inferLength(placing, spacing())), zone })
  if (channel.kind === 'interval' && rows.shape(0) === SPANS) dropTotals(rows, order, report)
  return { kind: channel.kind, timezone: job.options.timezone ?? timezone }
}
