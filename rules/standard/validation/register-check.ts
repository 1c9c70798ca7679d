import type { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { numberColumns } from '../../series/columns.ts'
import { Series } from '../../series/series.ts'
import { STATISTICS } from '../../series/statistics.ts'
import { toMillis } from '../../series/time.ts'
import { sourceChannel, sourceSeries, withMargins } from '../channels.ts'
import { REGISTER, registerPeriods } from '../registers.ts'
import { declare, settingsOf } from '../settings.ts'
import { report } from './report.ts'

export class RegisterCheck extends AbstractRule {
  static readonly description =
    'Annotates the intervals between two register reads as `register_mismatch` if their sum is not the difference'
  static readonly parameters = declare({
    register: { type: 'channel', description: 'The channel of the register reads' },
    tolerance: { type: 'number', default: 0, minimum: 0, description: 'The deviation that passes, as an amount' },
    relative_tolerance: {
      type: 'number',
      default: 0.01,
      minimum: 0,
      description: 'And on top, as a share of the difference',
    },
    max_period: { type: 'duration', default: 'P35D', description: 'How far beyond the range to look for a read' },
    ...REGISTER,
  })

  override async apply(params?: object): Promise<RuleResult> {
    const settings = settingsOf(RegisterCheck.parameters, params)
    const margin = toMillis(settings.max_period)
    const series = await withMargins(this, sourceSeries(this), sourceChannel(this), { before: margin, after: margin })
    const { times, values } = numberColumns(series.columns)
    const found = (await registerPeriods(this, series, settings)).flatMap(({ from, to, difference }) => {
      const sum = STATISTICS.sum(values.subarray(from, to))
      const allowed = settings.tolerance + Math.abs(difference) * Math.max(settings.relative_tolerance, 1e-12)
      if (Math.abs(sum - difference) <= allowed) return []
      return Array.from(times.subarray(from, to), (time) => ({ time, value: { sum, register_difference: difference } }))
    })
    return report(this, { register_mismatch: new Series(found) })
  }
}
