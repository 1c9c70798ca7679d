import { ESTIMATED } from '../../../domain/readings/readings.ts'
import { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { Series } from '../../series/series.ts'
import { STATISTICS } from '../../series/statistics.ts'
import { destinationChannel, workingSeries } from '../channels.ts'
import { REGISTER, registerPeriods } from '../registers.ts'
import { declare, settingsOf } from '../settings.ts'

export class ScaleToRegister extends AbstractRule {
  static readonly description =
    'Scales the estimates between two register reads so that all intervals add up to the difference'
  static readonly parameters = declare({
    register: { type: 'channel', description: 'The channel of the register reads' },
    ...REGISTER,
  })

  override async apply(params?: object): Promise<RuleResult> {
    const working = workingSeries(this)
    const hasEstimates = working.columns.qualities.includes(ESTIMATED)
    const periods = hasEstimates
      ? await registerPeriods(this, working, settingsOf(ScaleToRegister.parameters, params))
      : []
    const points = hasEstimates ? working.points() : []
    const sum = (numbers: number[]): number => STATISTICS.sum(new Float64Array(numbers))
    const refused: { time: number; value: object }[] = []
    const scaled = periods.flatMap(({ from, to, difference }) => {
      const period = points.slice(from, to)
      const estimates = period.filter(({ quality }) => quality === 'estimated')
      const measured = sum(period.filter(({ quality }) => quality !== 'estimated').map(({ value }) => value))
      if (measured - difference > 1e-9 * Math.abs(measured)) {
        for (const { time } of estimates) refused.push({ time, value: { measured, register_difference: difference } })
        return []
      }
      const hasShape = estimates.some(({ value }) => value > 0)
      const shares = estimates.map(({ value, length }) => (hasShape ? Math.max(value, 0) : length))
      const [remainder, total] = [Math.max(difference - measured, 0), sum(shares)]
      return estimates.map((point, at) => ({
        ...point,
        value: (remainder * (shares[at] ?? 0)) / total,
        attributes: { ...point.attributes, scaled_to_register: true },
      }))
    })
    this.storeAnnotations(new Series(refused), destinationChannel(this), 'register_mismatch')
    return new RuleResult({
      result: working.merge(new Series(scaled)),
      flowMetadataProperties: { scaled_count: scaled.length },
    })
  }
}
