import { entryOf } from '../../../domain/objects.ts'
import { RuleResult } from '../../framework/result.ts'
import { AbstractRule } from '../../framework/rule.ts'
import { declare, type Settings, settingsOf } from '../settings.ts'

const COUNTDOWN = declare({
  countdown: { type: 'number', default: 0, minimum: 0, description: 'Seconds to wait before it starts' },
})

export class ChainFlow extends AbstractRule {
  static readonly description = 'Starts another flow on this datasource and range, once this one has stored its results'
  static readonly parameters = declare({ flow_id: { type: 'flow', description: 'The flow to start' }, ...COUNTDOWN })

  override apply(params?: object): RuleResult {
    const { flow_id, countdown } = settingsOf(ChainFlow.parameters, params)
    this.chainFlow(flow_id, { countdown })
    return new RuleResult()
  }
}

export class ConditionalChainFlow extends AbstractRule {
  static readonly description =
    'Chains a flow if a flow property or a tag has a value or, given neither, if a rule in `filter` annotated anything'
  static readonly parameters = declare({
    flow_id: { type: 'flow', description: 'The flow to start if the condition holds' },
    else_flow_id: { type: 'flow', required: false, description: 'The flow to start if it does not' },
    tag: { type: 'string', required: false, description: 'A tag that the datasource must have' },
    property: { type: 'string', required: false, description: 'A property of that tag, or else a flow property' },
    equals: {
      type: 'any',
      required: false,
      description: 'The value it must have; by default anything but false, 0 or ""',
    },
    ...COUNTDOWN,
  })

  override apply(params?: object): RuleResult {
    const settings = settingsOf(ConditionalChainFlow.parameters, params)
    const flowId = this.#holds(settings) ? settings.flow_id : settings.else_flow_id
    if (flowId !== undefined) this.chainFlow(flowId, { countdown: settings.countdown })
    return new RuleResult()
  }

  #holds({ tag, property, equals }: Settings<typeof ConditionalChainFlow.parameters>): boolean {
    const version = tag === undefined ? undefined : this.datasource.getTagVersionAt(tag, this.flowTimestamp)
    if (property === undefined) return tag === undefined ? this.dataFilter.any() : version !== undefined
    const properties = tag === undefined ? this.flowProperties : (version?.properties ?? {})
    const value = entryOf(properties, property)
    return equals === undefined ? Boolean(value) : JSON.stringify(value) === JSON.stringify(equals)
  }
}
