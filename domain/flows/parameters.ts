import { z } from 'zod'
import { idSchema } from '../ids.ts'
import { durationSchema, timeSchema, timezoneSchema } from '../time/schemas.ts'
import { parseOrRefuse } from '../validation.ts'

const list = z.array(z.unknown())
const record = z.record(z.string(), z.unknown())

/** What a value of each parameter type must be. */
const VALUE_SCHEMAS = {
  string: z.string(),
  number: z.number(),
  integer: z.number().int(),
  boolean: z.boolean(),
  duration: durationSchema,
  datetime: timeSchema,
  timezone: timezoneSchema,
  channel: idSchema,
  datasource: idSchema,
  flow: idSchema,
  array: list,
  object: record,
  any: z.unknown(),
  // Python's names, for rules that are ported.
  str: z.string(),
  float: z.number(),
  int: z.number().int(),
  bool: z.boolean(),
  list,
  dict: record,
}

export const parameterSchema = z
  .strictObject({
    type: z.object(VALUE_SCHEMAS).keyof(),
    default: z.unknown().optional(),
    description: z.string().max(4096).optional(),
    required: z.boolean().optional().describe('By default, a parameter is required unless it has a default'),
    choices: z
      .array(z.union([z.string(), z.number()]))
      .min(1)
      .optional(),
    minimum: z.number().optional(),
  })
  .superRefine((parameter, context) => {
    if (parameter.default === undefined || parameter.default === null) return
    for (const { message } of valueSchema(parameter).safeParse(parameter.default).error?.issues ?? []) {
      context.addIssue({ code: 'custom', path: ['default'], message })
    }
  })

export interface Parameter {
  type: keyof typeof VALUE_SCHEMAS
  default?: unknown
  description?: string | undefined
  required?: boolean | undefined
  choices?: readonly (string | number)[] | undefined
  minimum?: number | undefined
}

export type Parameters = Record<string, Parameter>

function valueSchema({ type, choices, minimum }: Parameter): z.ZodType {
  const schema: z.ZodType = VALUE_SCHEMAS[type]
  return schema
    .refine((value) => choices?.some((choice) => choice === value) ?? true, `must be one of ${choices?.join(', ')}`)
    .refine((value) => typeof value !== 'number' || value >= (minimum ?? value), `must be at least ${minimum}`)
}

/** Checks `given` against what a rule declares, and adds the defaults. A rule that declares none accepts any. */
export function resolveParameters(
  declared: Parameters | undefined,
  given: Record<string, unknown> | undefined,
  place: string,
): Record<string, unknown> {
  const entries = Object.entries(declared ?? {})
  if (entries.length === 0) return given ?? {}
  const shape = entries.map(([name, parameter]): [string, z.ZodType] => {
    const schema = valueSchema(parameter)
    const required = parameter.required ?? parameter.default === undefined
    return [
      name,
      required ? z.unknown().refine(isGiven, `is required (${parameter.type})`).pipe(schema) : schema.nullish(),
    ]
  })
  const schema = z.strictObject(Object.fromEntries(shape), {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `unknown parameter ${issue.keys.join(', ')}; the rule takes ${entries.map(([name]) => name).join(', ')}`
        : undefined,
  })
  const values = parseOrRefuse(schema, given ?? {}, place)
  return Object.fromEntries(
    entries
      .map(([name, parameter]) => [name, values[name] ?? parameter.default])
      .filter(([, value]) => value !== undefined),
  )
}

function isGiven(value: unknown): boolean {
  return value !== undefined && value !== null
}
