import { RE2JS } from 're2js'
import { z } from 'zod'
import { messageOf } from '../errors.ts'
import { idSchema } from '../ids.ts'

export const textSchema = z.string().max(4096)

export const patternSchema = z
  .string()
  .max(1024)
  .superRefine((pattern, context) => {
    try {
      RE2JS.compile(pattern)
    } catch (error) {
      context.addIssue({ code: 'custom', message: `is not an RE2 regular expression: ${messageOf(error)}` })
    }
  })

const scalarSchema = z.union([textSchema, z.number(), z.boolean()])

const transformRuleSchema = z.union(
  [
    z.strictObject({ scale: z.number() }),
    z.strictObject({ prefix: textSchema }),
    z.strictObject({ suffix: textSchema }),
    z.strictObject({ map: z.record(z.string(), scalarSchema), otherwise: scalarSchema.optional() }),
    z.strictObject({ regex: patternSchema, replace: textSchema.optional() }),
    z.strictObject({ rule: idSchema, params: z.record(z.string(), z.unknown()).optional() }),
  ],
  { error: 'must be one of {scale}, {prefix}, {suffix}, {map, otherwise?}, {regex, replace?} and {rule, params?}' },
)

export const transformRulesSchema = z.array(transformRuleSchema).max(32)

export const columnSchema = z
  .union([textSchema, z.int().min(1)], { error: 'must be a column heading, or a position counted from 1' })
  .describe('A heading, or a position counted from 1')

const SOURCES = ['column', 'value', 'fileName', 'title', 'heading'] as const

export const sourceSchema = z
  .strictObject({
    column: z
      .union([columnSchema, z.array(columnSchema).min(1).max(16)])
      .optional()
      .describe('A column, or several to join with spaces'),
    value: scalarSchema.optional().describe('A constant'),
    fileName: z
      .union([z.literal(true), patternSchema])
      .optional()
      .describe('The file name without its extension, or the first group of a pattern found in the name'),
    title: patternSchema.optional().describe('The first group of a pattern found in the rows above the header'),
    heading: z.literal(true).optional().describe('The heading of the value column'),
    rules: transformRulesSchema.optional(),
    default: scalarSchema.optional().describe('Stands in for a blank result'),
    type: z.enum(['text', 'number', 'boolean']).optional().describe('For a tag property or an attribute'),
  })
  .refine(
    (source) => SOURCES.filter((key) => source[key] !== undefined).length === 1,
    `must have exactly one of ${SOURCES.join(', ')}`,
  )

/** Where a piece of text comes from. A bare value is a constant. */
export const fieldSchema = z.union([scalarSchema, sourceSchema], {
  error: `must be a constant, or an object with one of ${SOURCES.join(', ')}, and optionally rules, default and type`,
})

export type TransformRule = z.infer<typeof transformRuleSchema>
export type Column = z.infer<typeof columnSchema>
export type Source = z.infer<typeof sourceSchema>
export type Field = z.infer<typeof fieldSchema>

export function sourceOf(field: Field): Source {
  return typeof field === 'object' ? field : { value: field }
}
