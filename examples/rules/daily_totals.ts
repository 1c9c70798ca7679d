import { AbstractRule, RuleResult } from 'meterloom/rules'

/** Stores the total of each day in the datasource's time zone, where a day may have 23 or 25 hours. */
export class DailyTotals extends AbstractRule {
  override apply(): RuleResult {
    const readings = this.dataframe.get(this.sourceColumn)
    const days = readings.resample('P1D', 'sum', this.datasource.timezone)
    this.storeTimeseries(days, this.destinationColumn)
    return new RuleResult({ result: days, flowMetadataProperties: { days: String(days.length) } })
  }
}
