import { type Aggregation, aggregationSchema } from './aggregation/aggregation.ts'
import { type Classifier, classifierSchema } from './datasources/channels.ts'
import type { DefinitionKind } from './definitions.ts'
import {
  type Blacklisting,
  blacklistingSchema,
  type EventRule,
  eventRuleSchema,
  luaModuleSchema,
} from './events/definitions.ts'
import { type BusinessParameters, businessParametersSchema } from './events/parameters.ts'
import { type FlowDefinition, flowSchema, type RuleDefinition, ruleSchema } from './flows/definitions.ts'
import { type Transformation, transformationSchema } from './ingestion/transformation.ts'
import { type MessageMap, messageMapSchema } from './messages/map.ts'
import { type Schedule, scheduleSchema } from './schedules/schedule.ts'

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

export const SCHEDULES: DefinitionKind<Schedule> = { name: 'schedules', noun: 'schedule', schema: scheduleSchema }

export const EVENT_RULES: DefinitionKind<EventRule> = {
  name: 'event-rules',
  noun: 'event rule',
  schema: eventRuleSchema,
}

export const LUA_MODULES: DefinitionKind<{ source: string }> = {
  name: 'lua-modules',
  noun: 'Lua module',
  schema: luaModuleSchema,
}

/** An entry has the id of the rule that it disables. */
export const BLACKLIST: DefinitionKind<Blacklisting> = {
  name: 'event-blacklist',
  noun: 'blacklist entry',
  schema: blacklistingSchema,
}

/** A namespace's business parameters are one document, under PARAMETERS_ID. */
export const BUSINESS_PARAMETERS: DefinitionKind<BusinessParameters> = {
  name: 'business-params',
  noun: 'business parameter',
  schema: businessParametersSchema,
}

export const PARAMETERS_ID = 'all'
