import { formatLength } from '../../../domain/time/durations.ts'
import { formatInstant } from '../../../domain/time/instants.ts'
import type { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { chosenBounds } from '../../series/gaps.ts'
import { Series } from '../../series/series.ts'
import { missingReadings, sourceChannel, sourceSeries } from '../channels.ts'
import { declare, settingsOf } from '../settings.ts'
import { report } from './report.ts'

export const INTERVAL = declare({
  interval: {
    type: 'duration',
    required: false,
    description: 'How often a reading is due; by default as the readings show',
  },
})

/** One finding for each missing reading, or one for the whole range if the channel has never had any. */
export function gapFindings(rule: AbstractRule, missing: Series | undefined): Series<object> {
  if (missing) {
    const { lengths } = missing.columns
    return missing.map((_, _time, at) => (lengths[at] ? { interval: formatLength(lengths[at]) } : {}))
  }
  const { start, end } = chosenBounds(rule.range)
  const isBlank = start !== undefined && end !== undefined && start < Math.min(end, rule.flowTimestamp.getTime())
  return new Series(isBlank && sourceSeries(rule).empty ? [{ time: start, value: { until: formatInstant(end) } }] : [])
}

export class GapCheck extends AbstractRule {
  static readonly description = 'Annotates each missing reading as `gap`, at the edges of the range too'
  static readonly parameters = INTERVAL

  override async apply(params?: object): Promise<RuleResult> {
    const { interval } = settingsOf(GapCheck.parameters, params)
    const missing = await missingReadings(this, sourceSeries(this), { channel: () => sourceChannel(this), interval })
    return report(this, { gap: gapFindings(this, missing) })
  }
}
