import { DAY } from '../../../domain/time/zones.ts'
import type { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { quantile } from '../../series/statistics.ts'
import { toMillis, zoneNamed } from '../../series/time.ts'
import { bucketMargins } from '../buckets.ts'
import { dayType, HOLIDAYS, weekdaysWith } from '../calendar.ts'
import { sourceChannel, sourceSeries, withMargins } from '../channels.ts'
import { declare, settingsOf } from '../settings.ts'
import { report } from './report.ts'

export class UsageCheck extends AbstractRule {
  static readonly description =
    'Annotates the readings of a complete day as `usage` if its mean is far from the median of earlier days of its type'
  static readonly parameters = declare({
    low: { type: 'number', default: 0.5, minimum: 0, description: 'The lowest share of the usual that passes' },
    high: { type: 'number', default: 2, minimum: 0, description: 'The highest multiple of the usual that passes' },
    history: { type: 'duration', default: 'P28D', description: 'How far to look back' },
    min_days: {
      type: 'integer',
      default: 3,
      minimum: 1,
      description: 'With fewer measured days to compare, it passes',
    },
    ...HOLIDAYS,
  })

  override async apply(params?: object): Promise<RuleResult> {
    const { low, high, history, min_days, holidays } = settingsOf(UsageCheck.parameters, params)
    const { timezone } = this.datasource
    const [zone, weekdayOf, reach] = [zoneNamed(timezone), weekdaysWith(holidays), Math.ceil(toMillis(history) / DAY)]
    const dayOf = (time: number): number => Math.floor(zone.toWall(time) / DAY)
    const { before, after } = bucketMargins(this, 'P1D')
    const source = sourceSeries(this)
    const wider = await withMargins(this, source, sourceChannel(this), { before: before + (reach + 1) * DAY, after })
    // Means, so that a day of 23 or 25 hours compares with the others.
    const days = new Map(
      wider
        .resample('P1D', 'mean', timezone)
        .points()
        .map((point) => [dayOf(point.time), point]),
    )
    const findings = new Map<number, object>()
    for (const [day, { value, quality }] of days) {
      const alike = Array.from({ length: reach }, (_, back) => day - back - 1)
        .filter((earlier) => dayType(weekdayOf(earlier)) === dayType(weekdayOf(day)))
        .flatMap((earlier) => days.get(earlier) ?? [])
        .filter((point) => point.quality === 'measured')
      if (quality === 'incomplete' || alike.length < min_days) continue
      const usual = quantile(
        alike.map((point) => point.value),
        0.5,
      )
      if (value !== usual && !(value / usual >= low && value / usual <= high)) findings.set(day, { mean: value, usual })
    }
    return report(this, { usage: source.map((_, time) => findings.get(dayOf(time))).dropMissing() })
  }
}
