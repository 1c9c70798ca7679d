import { ESTIMATED } from '../../../domain/readings/readings.ts'
import { RuleResult } from '../../framework/result.ts'
import type { AbstractRule } from '../../framework/rule.ts'
import { type NumberColumns, nextMissing, numberColumns } from '../../series/columns.ts'
import { findGaps } from '../../series/gaps.ts'
import type { PointInput } from '../../series/input.ts'
import { Series } from '../../series/series.ts'
import {
  classifierOf,
  destinationChannel,
  historyChannel,
  type Margins,
  missingReadings,
  withMargins,
  workingSeries,
} from '../channels.ts'

/** The attribute that says how a reading was estimated. */
export const METHOD = 'estimation_method'

/** The positions `[from, to)` of consecutive readings without a value. */
export interface Gap {
  from: number
  to: number
}

/** Readings on every time at which one is due, with NaN for those that are missing. */
export interface Grid extends NumberColumns {
  timezone: string
  /** Whether a value is an amount per interval, and so grows with the interval's length. */
  isAmount: boolean
  /** Those gaps that hold a reading to be estimated. */
  gaps: Gap[]
}

/** The elapsed time that a gap leaves uncovered. */
export function durationOf({ times, lengths }: Grid, { from, to }: Gap): number {
  return (times[to] ?? (times[to - 1] ?? 0) + (lengths[to - 1] ?? 0)) - (times[from] ?? 0)
}

function methodAt(series: Series, time: number): unknown {
  return series.columns.attributes?.get(time)?.[METHOD]
}

export function without(series: Series, unwanted: Series<unknown>): Series {
  if (unwanted.empty) return series
  return series.merge(unwanted.map(() => Number.NaN)).dropMissing()
}

/** Lays out `known` so as to estimate `wanted`. What is missing outside the range stays in its gap, to show its length. */
export function buildGrid(
  known: Series,
  wanted: Series,
  { interval, ...fields }: Pick<Grid, 'timezone' | 'isAmount'> & { interval?: string | undefined },
): Grid {
  const blanks = wanted.map(() => Number.NaN)
  const others = findGaps(known, { interval, timezone: fields.timezone }).filter(
    (_, time) => wanted.get(time) === undefined,
  )
  const columns = numberColumns(known.merge(others.merge(blanks)).columns)
  const gaps: Gap[] = []
  const { times, values } = columns
  for (let from = nextMissing(values); from < times.length; from = nextMissing(values, from)) {
    let to = from + 1
    while (Number.isNaN(values[to])) to++
    if (times.subarray(from, to).some((time) => wanted.get(time) !== undefined)) gaps.push({ from, to })
    from = to
  }
  return { ...columns, ...fields, gaps }
}

/** A value for each position of a gap, NaN where there is none, and how they were made. */
export interface Estimate {
  methods: string[]
  values: ArrayLike<number>
}

/** The estimates for the times of `wanted`, marked with their quality and method. */
export function collectEstimates(grid: Grid, wanted: Series, estimate: (gap: Gap) => Estimate | undefined): Series {
  const points: PointInput<number>[] = []
  for (const gap of grid.gaps) {
    const { methods = [], values = [] } = estimate(gap) ?? {}
    for (let position = gap.from; position < gap.to; position++) {
      const [time = 0, value = Number.NaN] = [grid.times[position], values[position - gap.from]]
      if (!Number.isFinite(value) || wanted.get(time) === undefined) continue
      points.push({
        time,
        value,
        length: grid.lengths[position],
        quality: 'estimated',
        attributes: { [METHOD]: methods[position - gap.from] ?? '' },
      })
    }
  }
  return new Series(points, { timezone: grid.timezone })
}

export function annotateEstimates(rule: AbstractRule, estimates: Series): void {
  const notes = estimates.map((_, time) => ({ method: methodAt(estimates, time) }))
  rule.storeAnnotations(notes, destinationChannel(rule), 'estimated')
}

export function isAmount(rule: AbstractRule, channel = destinationChannel(rule)): boolean {
  const { kind, aggregation } = classifierOf(rule, channel)
  return kind === 'interval' && aggregation === 'sum'
}

export interface Estimator {
  method: string
  interval: string | undefined
  /** How much stored history around the range it needs for these missing readings. */
  margins(wanted: Series, known: Series): Margins
  prepare(
    grid: Grid,
  ): ((gap: Gap) => ArrayLike<number> | undefined) | Promise<(gap: Gap) => ArrayLike<number> | undefined>
}

/** Estimates what the working series lacks, and what the rules in `filter` have annotated. */
export async function estimateMissing(rule: AbstractRule, estimator: Estimator): Promise<RuleResult> {
  const { method, interval } = estimator
  const working = workingSeries(rule)
  const { qualities, attributes } = working.columns
  // A flow that stores on its own source meets its earlier estimates there, and must make them afresh.
  const isOutdated = (time: number, at: number): boolean =>
    qualities[at] === ESTIMATED && methodAt(working, time) === method
  const outdated = attributes?.size ? working.filter((_, time, at) => isOutdated(time, at)) : working.head(0)
  const rejected = rule
    .filtered(working)
    .filter((_, time) => methodAt(working, time) === undefined)
    .merge(outdated)
  const missing = await missingReadings(rule, working, { channel: () => historyChannel(rule), interval })
  const wanted = missing?.merge(rejected) ?? rejected
  const kept = without(working, rejected)
  let estimates = wanted
  if (!wanted.empty) {
    const margins = estimator.margins(wanted, kept)
    const known =
      margins.before + margins.after > 0 ? await withMargins(rule, kept, historyChannel(rule), margins) : kept
    const grid = buildGrid(known, wanted, { timezone: rule.datasource.timezone, isAmount: isAmount(rule), interval })
    const estimate = await estimator.prepare(grid)
    estimates = collectEstimates(grid, wanted, (gap) => ({
      methods: new Array(gap.to - gap.from).fill(method),
      values: estimate(gap) ?? [],
    }))
  }
  annotateEstimates(rule, estimates)
  return new RuleResult({
    result: kept.merge(estimates),
    flowMetadataProperties: { [`${method}_count`]: estimates.length, missing_count: wanted.length - estimates.length },
  })
}
