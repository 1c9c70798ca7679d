import type { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { filterColumns, numberColumns } from '../../series/columns.ts'
import { Series } from '../../series/series.ts'
import { sourceSeries } from '../channels.ts'
import { declare, type Settings, settingsOf } from '../settings.ts'
import { report } from './report.ts'

export const LIMITS = declare({
  min: { type: 'number', required: false, description: 'The lowest valid value' },
  max: { type: 'number', required: false, description: 'The highest valid value' },
})

export function findOutside(series: Series, limits: Partial<Settings<typeof LIMITS>>): Series<object> {
  const { min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY } = limits
  const columns = numberColumns(series.columns)
  const { values } = columns
  const outside = filterColumns(columns, (at) => (values[at] ?? 0) < min || (values[at] ?? 0) > max)
  return Series.ofColumns(outside).map((value) => ({ value, limit: value < min ? min : max }))
}

export class NegativeCheck extends AbstractRule {
  static readonly description = 'Annotates each reading below zero as `negative`'
  static readonly parameters = declare({
    tolerance: { type: 'number', default: 0, minimum: 0, description: 'How far below zero a reading may be' },
  })

  override apply(params?: object): RuleResult {
    const { tolerance } = settingsOf(NegativeCheck.parameters, params)
    return report(this, { negative: findOutside(sourceSeries(this), { min: 0 - tolerance }) })
  }
}

export class LimitCheck extends AbstractRule {
  static readonly description = 'Annotates each reading below `min` or above `max` as `limit`'
  static readonly parameters = LIMITS

  static check(params: object): void {
    const { min, max } = settingsOf(LIMITS, params)
    if (min === undefined && max === undefined) throw new TypeError('give min, max or both')
    if (min !== undefined && max !== undefined && min > max) throw new RangeError('min is above max')
  }

  override apply(params?: object): RuleResult {
    return report(this, { limit: findOutside(sourceSeries(this), settingsOf(LIMITS, params)) })
  }
}
