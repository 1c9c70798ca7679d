import type { SeriesContent } from '../../domain/ingestion/content.ts'
import { optionName } from '../../domain/ingestion/options.ts'
import { SERIES_LISTED, type SeriesSummary } from '../../domain/ingestion/report.ts'
import { allocateReadings, type Readings } from '../../domain/readings/readings.ts'
import { HOUR } from '../../domain/time/zones.ts'
import { scaleNumber } from '../cells/numbers.ts'
import { conversion, energyOf, isLevel } from '../cells/units.ts'
import { quote, Unreadable } from '../findings.ts'
import type { Job } from '../job.ts'
import type { Extra, SeriesSpec } from './collector.ts'
import { distinctRows } from './distinct.ts'
import { placeSeries, reporterOf } from './place-series.ts'
import { Placement, Workspace } from './placement.ts'
import { EXTRA_UNIT, QUALITY_MASK } from './records.ts'
import { type ChannelState, Stored } from './stored.ts'
import { Tally } from './summary.ts'

export interface SeriesTotals {
  series: SeriesSummary[]
  seriesCount: number
  readingCount: number
  datasources: Set<string>
}

function readingsOf(rows: Placement, kept: Uint32Array, extras: Extra[], isText: boolean): Readings {
  const readings = allocateReadings(kept.length)
  const { times, lengths, values, qualities } = readings
  let hasExtras = false
  for (let index = 0; index < kept.length; index++) {
    const row = kept[index] ?? 0
    const flags = rows.flags(row)
    times[index] = rows.times[row] ?? 0
    lengths[index] = rows.lengths[row] ?? 0
    values[index] = rows.value(row)
    qualities[index] = flags & QUALITY_MASK
    if (flags >= EXTRA_UNIT) hasExtras = true
  }
  if (!hasExtras) return readings
  const own = Array.from(kept, (row) => extras[Math.floor(rows.flags(row) / EXTRA_UNIT)])
  if (own.some((extra) => extra?.attributes)) readings.attributes = own.map((extra) => extra?.attributes ?? '')
  if (isText) readings.texts = own.map((extra) => extra?.text ?? '')
  if (isText) values.fill(Number.NaN)
  return readings
}

/** Brings `readings` to the unit that they will be stored in, and gives that unit. */
function convertUnit(
  job: Job,
  spec: SeriesSpec,
  { kind, storedUnit }: ChannelState,
  { values, lengths }: Readings,
): string {
  const energy = spec.toEnergy && kind === 'interval' && !energyOf(storedUnit ?? '') ? energyOf(spec.unit) : undefined
  if (energy) {
    for (let index = 0; index < values.length; index++) {
      values[index] = ((values[index] ?? 0) * ((lengths[index] ?? 0) / HOUR)) / energy.divisor
    }
    job.findings.assume(
      `${quote(spec.channel)} is average power in ${spec.unit}, and was turned into ${energy.unit}; --power keep leaves it.`,
    )
  }
  const unit = energy?.unit ?? spec.unit
  if (!storedUnit || unit === '') return storedUnit || unit
  const factor = conversion(unit, storedUnit)
  if (factor === undefined) {
    throw new Unreadable(
      `the file has ${quote(spec.channel)} in ${unit}, but that channel is in ${storedUnit}; ` +
        `store it under another with ${optionName('channel')} or a transformation`,
    )
  }
  if (factor === 1) return storedUnit
  for (let index = 0; index < values.length; index++) values[index] = scaleNumber(values[index] ?? 0, factor)
  job.findings.assume(`${quote(spec.channel)} was converted from ${unit} to ${storedUnit}, the unit of that channel.`)
  return storedUnit
}

/** Sorts, places and checks what was collected, and hands over each series for as long as the file is not refused. */
export async function emitSeries(job: Job, totals: SeriesTotals): Promise<void> {
  const { collector, findings, options } = job
  const stored = new Stored(job)
  let current = { series: -1, tally: new Tally() }
  const closeSeries = (): void => {
    const summary = current.tally.summary()
    if (!summary) return
    if (totals.seriesCount++ < SERIES_LISTED) totals.series.push(summary)
    totals.readingCount += summary.count
    totals.datasources.add(summary.datasource)
    if (summary.unit === '' && !collector.specs[current.series]?.isText)
      findings.assume('The file names no unit for some values; --unit sets it.')
  }
  const workspace = new Workspace()
  let done = 0
  for (const piece of collector.runs.pieces()) {
    await job.breathe()
    const spec = piece && collector.specs[piece.series]
    if (!piece || !spec || piece.records.length === 0) continue
    if (piece.series !== current.series) {
      closeSeries()
      current = { series: piece.series, tally: new Tally() }
    }
    const channel = stored.channelOf(spec)
    const rows = new Placement(piece.records, piece.owned, workspace)
    const { kind, timezone } = await placeSeries({ job, spec, rows, channel, stored, series: piece.series })
    await job.breathe()
    const isText = spec.isText ?? false
    const distinct = distinctRows(rows, rows.order(), {
      report: reporterOf(job, spec, rows),
      onConflict: options.onConflict,
      isText,
    })
    findings.duplicates += distinct.duplicates
    const readings = readingsOf(rows, distinct.kept, collector.extras, isText)
    const unit = convertUnit(job, spec, channel, readings)
    const aggregation = spec.aggregation ?? (kind === 'interval' && isLevel(unit) ? 'mean' : undefined)
    const { datasource } = spec
    const content: SeriesContent = {
      type: 'series',
      datasource,
      channel: channel.name,
      unit,
      kind,
      aggregation,
      timezone,
      readings,
    }
    current.tally.add(content, distinct)
    if (readings.times.length > 0 && (findings.badRows === 0 || options.onError === 'skip'))
      await job.input.onContent(content)
    done += rows.count
    job.progress(done / collector.runs.total)
  }
  closeSeries()
}
