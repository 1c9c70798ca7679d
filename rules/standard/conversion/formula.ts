import { INCOMPLETE } from '../../../domain/readings/readings.ts'
import { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { numberColumns } from '../../series/columns.ts'
import { Series } from '../../series/series.ts'
import { declare, settingsOf } from '../settings.ts'
import { parseExpression } from './expression.ts'

export class Formula extends AbstractRule {
  static readonly description = 'Computes the destination from channels of the same datasource'
  static readonly parameters = declare({
    expression: { type: 'string', description: 'Such as `max(offtake - [feed in], 0) * 1.02`' },
    fill: {
      type: 'number',
      required: false,
      description: 'Stands in for a missing reading, and makes the result `incomplete`; without it there is no result',
    },
  })

  static check(params: object): void {
    parseExpression(settingsOf(Formula.parameters, params).expression)
  }

  override async apply(params?: object): Promise<RuleResult> {
    const { expression, fill } = settingsOf(Formula.parameters, params)
    const { names, evaluate } = parseExpression(expression)
    const absent = names.filter((name) => !this.dataframe.has(name))
    const loaded =
      absent.length > 0 ? await this.timeseriesService.getLatest(this.datasource.id, absent) : this.dataframe
    const operands = names.map((name) => (absent.includes(name) ? loaded : this.dataframe).get(name))
    const frame = operands.reduce((all, operand) => all.combine(operand, () => 0))
    const aligned = operands.map((operand) => numberColumns(operand.align(frame)[0].columns))
    const qualities = new Uint8Array(frame.columns.qualities)
    let undefinedCount = 0
    const values = frame.columns.times.map((_, position) => {
      const given = aligned.map(({ values }) => values[position] ?? Number.NaN)
      if (given.some(Number.isNaN)) {
        if (fill === undefined) return Number.NaN
        qualities[position] = INCOMPLETE
      }
      const result = evaluate(given.map((value) => (Number.isNaN(value) ? (fill ?? value) : value)))
      if (!Number.isFinite(result)) undefinedCount++
      return Number.isFinite(result) ? result : Number.NaN
    })
    if (undefinedCount > 0)
      this.ruleLogger.warning(`the formula has no value at ${undefinedCount} times, as after a division by zero`)
    const { times, lengths } = frame.columns
    return new RuleResult(Series.ofColumns({ times, lengths, qualities, values }).dropMissing())
  }
}
