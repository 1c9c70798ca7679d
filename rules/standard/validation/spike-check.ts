import type { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { numberColumns } from '../../series/columns.ts'
import type { PointInput } from '../../series/input.ts'
import { Series } from '../../series/series.ts'
import { STATISTICS } from '../../series/statistics.ts'
import { bucketMargins, localDays } from '../buckets.ts'
import { sourceChannel, sourceSeries, withMargins } from '../channels.ts'
import { declare, type Settings, settingsOf } from '../settings.ts'
import { report } from './report.ts'

export interface Spike {
  value: number
  third_highest: number
}

function thirdHighest(values: Float64Array, from: number, to: number): number {
  let first = Number.NEGATIVE_INFINITY
  let second = first
  let third = first
  for (let position = from; position < to; position++) {
    const value = values[position] ?? 0
    if (value <= third) continue
    third = Math.min(value, second)
    second = Math.min(Math.max(value, second), first)
    first = Math.max(value, first)
  }
  return third
}

export function findSpikes(
  series: Series,
  timezone: string,
  settings: Settings<typeof SpikeCheck.parameters>,
): Series<Spike> {
  const { times, values } = numberColumns(series.columns)
  const found: PointInput<Spike>[] = []
  for (const { from, to } of localDays(times, timezone)) {
    const third = thirdHighest(values, from, to)
    // With fewer than three readings, or a third that is negative, the ratio means nothing.
    if (third < 0) continue
    for (let position = from; position < to; position++) {
      const value = values[position] ?? 0
      if (value > third && value > settings.min_value && (value - third) / third > settings.threshold) {
        found.push({ time: times[position] ?? 0, value: { value, third_highest: third } })
      }
    }
  }
  return new Series(found)
}

const DAYS_COMPARED = 42
const ENOUGH_DAYS = 7

/**
 * The spikes that are `factor` times what nine in ten other days peak at, and twice that where few days are known.
 * The ratio within a day is not enough to replace a reading: an oven on a quiet day passes it too.
 */
export function implausibleSpikes(
  spikes: Series<Spike>,
  series: Series,
  { timezone, factor }: { timezone: string; factor: number },
): Series<Spike> {
  if (spikes.empty) return spikes
  const { times, values } = numberColumns(series.columns)
  const days = localDays(times, timezone).map((day) => ({
    ...day,
    peak: STATISTICS.max(values.subarray(day.from, day.to)),
  }))
  return spikes.filter(({ value, third_highest }, time) => {
    const own = days.findLastIndex(({ start }) => start <= time)
    const others = [
      ...days.slice(Math.max(own - DAYS_COMPARED, 0), own),
      ...days.slice(own + 1, own + 1 + DAYS_COMPARED),
    ]
    const peaks = new Float64Array(others.map(({ peak }) => peak).filter((peak) => peak > 0)).sort()
    const usual = Math.max(peaks[Math.floor((peaks.length - 1) * 0.9)] ?? 0, third_highest)
    return usual > 0 && value > usual * factor * (peaks.length < ENOUGH_DAYS ? 2 : 1)
  })
}

export class SpikeCheck extends AbstractRule {
  static readonly description =
    'Annotates a reading as `spike` if (it − third highest) / third highest of its local day is above the threshold'
  static readonly parameters = declare({
    threshold: { type: 'number', default: 1.8, minimum: 0, description: 'The highest ratio that passes' },
    min_value: { type: 'number', default: 0, description: 'A reading up to this is never a spike' },
  })

  override async apply(params?: object): Promise<RuleResult> {
    const settings = settingsOf(SpikeCheck.parameters, params)
    const wholeDays = await withMargins(this, sourceSeries(this), sourceChannel(this), bucketMargins(this, 'P1D'))
    return report(this, { spike: findSpikes(wholeDays, this.datasource.timezone, settings) })
  }
}
