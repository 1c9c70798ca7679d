import { type Aggregation, aggregationSchema } from './aggregation/aggregation.ts'
import { type Classifier, classifierSchema } from './datasources/channels.ts'
import type { DefinitionKind } from './definitions.ts'
import { type FlowDefinition, flowSchema, type RuleDefinition, ruleSchema } from './flows/definitions.ts'
import { type Transformation, transformationSchema } from './ingestion/transformation.ts'
import { type MessageMap, messageMapSchema } from './messages/map.ts'

export const CHANNELS: DefinitionKind<Classifier> = { name: 'channels', noun: 'channel', schema: classifierSchema }
export const RULES: DefinitionKind<RuleDefinition> = { name: 'rules', noun: 'rule', schema: ruleSchema }
export const FLOWS: DefinitionKind<FlowDefinition> = { name: 'flows', noun: 'flow', schema: flowSchema }

export const TRANSFORMATIONS: DefinitionKind<Transformation> = {
  name: 'transformations',
  noun: 'transformation',
  schema: transformationSchema,
}

export const AGGREGATIONS: DefinitionKind<Aggregation> = {
  name: 'aggregations',
  noun: 'aggregation',
  schema: aggregationSchema,
}

export const MESSAGE_MAPS: DefinitionKind<MessageMap> = {
  name: 'message-maps',
  noun: 'message map',
  schema: messageMapSchema,
}
