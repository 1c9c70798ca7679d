import { z } from 'zod'
import { idSchema } from '../ids.ts'
import { parameterSchema } from './parameters.ts'

export const MAX_RULE_SOURCE_LENGTH = 256 * 1024

const description = z.string().max(4096).optional()

export const ruleSchema = z.strictObject({
  source: z.string().min(1).max(MAX_RULE_SOURCE_LENGTH).describe('TypeScript or JavaScript'),
  parameters: z.record(z.string().min(1).max(128), parameterSchema).optional(),
  description,
})

const stepSchema = z.strictObject({
  rule: idSchema,
  params: z.record(z.string(), z.unknown()).optional(),
  filter: z.array(idSchema).max(100).optional().describe('Earlier rules whose annotations make up `dataFilter`'),
})

const sequenceSchema = z.strictObject({
  source: idSchema.nullish().describe('The channel to read; without it the sequence works on the datasource alone'),
  destination: idSchema.nullish().describe('The channel that results go to; by default the source'),
  rules: z.array(stepSchema).min(1).max(100),
})

export const flowSchema = z.strictObject({
  sequences: z.array(sequenceSchema).min(1).max(100),
  description,
})

export type RuleDefinition = z.infer<typeof ruleSchema>
export type FlowDefinition = z.infer<typeof flowSchema>
