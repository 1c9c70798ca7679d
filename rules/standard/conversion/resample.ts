import { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import type { Series } from '../../series/series.ts'
import { bucketMargins } from '../buckets.ts'
import { classifierOf, destinationChannel, historyChannel, withMargins, workingSeries } from '../channels.ts'
import { declare, settingsOf } from '../settings.ts'

/** The working series with the rest of its first and last bucket, unless an earlier rule has converted its values. */
export function wholeBuckets(rule: AbstractRule, interval: string): Promise<Series> | Series {
  const [working, channel] = [workingSeries(rule), historyChannel(rule)]
  return channel === rule.sourceColumn ? withMargins(rule, working, channel, bucketMargins(rule, interval)) : working
}

export class Resample extends AbstractRule {
  static readonly description = "Gathers or splits readings into intervals of the datasource's local calendar"
  static readonly parameters = declare({
    interval: { type: 'duration', description: 'Such as PT1H, P1D, P1W or P1M' },
    method: {
      type: 'string',
      required: false,
      choices: ['sum', 'mean', 'min', 'max', 'count', 'median', 'first', 'last'],
      description: "By default the destination's aggregation, or `first` for a register",
    },
  })

  override async apply(params?: object): Promise<RuleResult> {
    const { kind, aggregation } = classifierOf(this, destinationChannel(this))
    const { interval, method = kind === 'register' ? 'first' : aggregation } = settingsOf(Resample.parameters, params)
    const series = await wholeBuckets(this, interval)
    return new RuleResult(series.resample(interval, method, this.datasource.timezone))
  }
}
