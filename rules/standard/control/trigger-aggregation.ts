import { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { chosenBounds } from '../../series/gaps.ts'
import { declare, settingsOf } from '../settings.ts'

export class TriggerAggregation extends AbstractRule {
  static readonly description = "Starts an aggregation over the flow's range, once this flow has stored its results"
  static readonly parameters = declare({
    vds_filter: { type: 'string', description: 'The tag filter that picks the members' },
    channel_list: { type: 'any', description: 'The channels, as a list or comma-separated text' },
    vds_id_template: { type: 'string', description: 'The id of each virtual datasource' },
    group_by: { type: 'any', required: false, description: 'The tag properties to group by' },
    flow_id: { type: 'flow', required: false, description: 'A flow to run on each virtual datasource' },
    countdown: { type: 'number', default: 0, minimum: 0, description: 'Seconds to wait before it starts' },
  })

  override apply(params?: object): RuleResult {
    const { start, end } = chosenBounds(this.range)
    const settings = settingsOf(TriggerAggregation.parameters, params)
    this.sendVirtualDatasourceTrigger({ ...settings, startDatetime: start, endDatetime: end })
    return new RuleResult()
  }
}
