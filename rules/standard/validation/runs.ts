import { formatLength } from '../../../domain/time/durations.ts'
import type { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { numberColumns } from '../../series/columns.ts'
import type { PointInput } from '../../series/input.ts'
import { Series } from '../../series/series.ts'
import { toMillis } from '../../series/time.ts'
import { sourceChannel, sourceSeries, withMargins } from '../channels.ts'
import { declare, settingsOf } from '../settings.ts'
import { report } from './report.ts'

export interface RunSearch {
  /** Milliseconds. */
  atLeast: number
  tolerance: number
  /** Whether to find runs of zeros, or runs of anything else. */
  zeros: boolean
}

/** The readings of each long run that stays within `tolerance` of its first value. A missing interval ends a run. */
export function findRuns(series: Series, { atLeast, tolerance, zeros }: RunSearch): Series<object> {
  const { times, lengths, values } = numberColumns(series.columns)
  const endOf = (position: number): number => (times[position] ?? 0) + (lengths[position] ?? 0)
  const found: PointInput<object>[] = []
  for (let from = 0, to = 1; from < times.length; from = to++) {
    const first = values[from] ?? 0
    if (Math.abs(first) <= tolerance !== zeros) continue
    const level = zeros ? 0 : first
    while (Math.abs((values[to] ?? Number.NaN) - level) <= tolerance && (!lengths[to] || times[to] === endOf(to - 1)))
      to++
    const duration = endOf(to - 1) - (times[from] ?? 0)
    // One long interval is not flat, however long it is.
    if (duration < atLeast || (!zeros && to - from < 3)) continue
    const value = { value: level, duration: formatLength(duration) }
    for (const time of times.subarray(from, to)) found.push({ time, value })
  }
  return new Series(found)
}

/** A run that crosses the edge of the range is judged by its whole length, as far as that matters. */
async function runsInSource(rule: AbstractRule, search: RunSearch): Promise<Series<object>> {
  const margins = { before: search.atLeast, after: search.atLeast }
  return findRuns(await withMargins(rule, sourceSeries(rule), sourceChannel(rule), margins), search)
}

export class ZeroRunCheck extends AbstractRule {
  static readonly description = 'Annotates each reading of a long run of zeros as `zero_run`'
  static readonly parameters = declare({
    min_duration: { type: 'duration', default: 'P1D', description: 'The shortest run to annotate' },
    tolerance: { type: 'number', default: 0, minimum: 0, description: 'How far from zero still counts as zero' },
  })

  override async apply(params?: object): Promise<RuleResult> {
    const { min_duration, tolerance } = settingsOf(ZeroRunCheck.parameters, params)
    return report(this, {
      zero_run: await runsInSource(this, { atLeast: toMillis(min_duration), tolerance, zeros: true }),
    })
  }
}

export class FlatLineCheck extends AbstractRule {
  static readonly description = 'Annotates each reading of a long run of one value, other than zero, as `flat_line`'
  static readonly parameters = declare({
    min_duration: { type: 'duration', default: 'P1D', description: 'The shortest run to annotate' },
    tolerance: {
      type: 'number',
      default: 0,
      minimum: 0,
      description: "How far from the run's first value still counts",
    },
  })

  override async apply(params?: object): Promise<RuleResult> {
    const { min_duration, tolerance } = settingsOf(FlatLineCheck.parameters, params)
    return report(this, {
      flat_line: await runsInSource(this, { atLeast: toMillis(min_duration), tolerance, zeros: false }),
    })
  }
}
