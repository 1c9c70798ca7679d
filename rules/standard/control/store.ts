import { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { destinationChannel, workingSeries } from '../channels.ts'
import { declare, settingsOf } from '../settings.ts'

/** Whether a missing reading in the working series says anything about what is stored in the destination. */
export function hasSource(rule: AbstractRule): boolean {
  const { datasource, sourceColumn, dataframe, destinationColumn } = rule
  return datasource.getChannelByClassifier(sourceColumn) !== undefined || !dataframe.get(destinationColumn).empty
}

export class Store extends AbstractRule {
  static readonly description = 'Stores the destination'
  static readonly parameters = declare({
    channel: { type: 'channel', required: false, description: 'Stores on this channel instead' },
    replace: {
      type: 'boolean',
      default: true,
      description: 'Removes what earlier runs stored in the range and this one does not',
    },
  })

  override apply(params?: object): RuleResult {
    const { channel = destinationChannel(this), replace } = settingsOf(Store.parameters, params)
    const series = workingSeries(this)
    this.storeTimeseries(series, channel, { replace: replace && hasSource(this) })
    return new RuleResult({ flowMetadataProperties: { stored_count: series.length } })
  }
}
