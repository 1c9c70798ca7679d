import { z } from 'zod'
import { channelKindSchema } from '../datasources/channels.ts'
import { idSchema } from '../ids.ts'
import { durationSchema, timezoneSchema } from '../time/schemas.ts'
import {
  columnSchema,
  type Field,
  fieldSchema,
  patternSchema,
  sourceOf,
  sourceSchema,
  textSchema,
  transformRulesSchema,
} from './fields.ts'
import {
  dateOrderSchema,
  decimalSchema,
  delimiterSchema,
  encodingSchema,
  onConflictSchema,
  onErrorSchema,
  powerSchema,
} from './options.ts'

const timeMappingSchema = z
  .strictObject({
    date: sourceSchema.optional().describe('The day, when the other fields hold only a clock time or a number'),
    start: sourceSchema.optional().describe('The start of the interval, or the instant of a register or gauge'),
    end: sourceSchema.optional().describe('The end of the interval'),
    range: sourceSchema.optional().describe('"start - end" in one cell'),
    number: sourceSchema.optional().describe('The number of the interval within `date`, counted from 1'),
    interval: z.union([durationSchema, sourceSchema]).optional().describe('Found from the spacing when left out'),
    inclusiveEnd: z.boolean().optional().describe('An end such as 00:14:59 or 31 January is part of the interval'),
    carryDate: z.boolean().optional().describe('A row without a date has the last date above it'),
    dateOrder: dateOrderSchema.optional(),
    epoch: z
      .enum(['seconds', 'milliseconds', 'microseconds', 'nanoseconds', 'spreadsheet'])
      .optional()
      .describe('Times are written as numbers'),
    snap: durationSchema.optional().describe('Rounds each time to the nearest multiple'),
  })
  .refine((time) => time.date ?? time.start ?? time.end ?? time.range, 'needs date, start, end or range')
  .refine((time) => !(time.range && (time.start ?? time.end)), 'takes range, or start and end, but not both')
  .refine(
    (time) => !time.number || (time.date && !(time.start ?? time.end ?? time.range)),
    'takes number with date, and without start, end and range',
  )

/** Said once for the whole file, or for one value column. */
const seriesFields = {
  datasource: fieldSchema.optional(),
  channel: fieldSchema.optional(),
  unit: fieldSchema.optional(),
  kind: channelKindSchema.optional(),
  power: powerSchema.optional().describe('toEnergy multiplies average power by the length of its interval'),
  decimal: decimalSchema.optional(),
  time: timeMappingSchema.optional(),
  quality: fieldSchema.optional().describe('Gives measured, estimated, incomplete or missing'),
  attributes: z.record(z.string(), fieldSchema).optional(),
}

const valueMappingSchema = z
  .strictObject({
    column: columnSchema.optional(),
    columns: z
      .strictObject({ from: columnSchema, to: columnSchema.optional() })
      .optional()
      .describe('A run of columns, up to the last when `to` is left out'),
    rules: transformRulesSchema.optional(),
    type: z.enum(['number', 'text', 'boolean']).optional(),
    ...seriesFields,
  })
  .refine((value) => (value.column === undefined) !== (value.columns === undefined), 'needs column or columns')

const tagMappingSchema = z.strictObject({
  tag: fieldSchema,
  validFrom: fieldSchema.optional(),
  dateOrder: dateOrderSchema.optional(),
  removed: fieldSchema.optional(),
  properties: z.record(z.string(), fieldSchema).optional(),
})

/** How a file becomes readings and master data. With neither `values` nor master data, the layout is detected. */
export const transformationSchema = z
  .strictObject({
    description: textSchema.optional(),
    flow: idSchema.optional().describe('The flow to start on what was ingested'),
    encoding: encodingSchema.optional(),
    delimiter: delimiterSchema.optional(),
    sheet: textSchema.optional(),
    records: textSchema.optional().describe('In JSON and XML, the path of the element that is one row'),
    header: z
      .union([z.int().min(1), z.literal(false)])
      .optional()
      .describe('The line that holds the headings, or false; found from the column names when left out'),
    sections: z.boolean().optional().describe('The table comes in blocks, with prose and new headings between them'),
    where: z
      .array(z.strictObject({ column: columnSchema, matches: patternSchema, not: z.boolean().optional() }))
      .max(32)
      .optional()
      .describe('Only rows that pass every test are read'),
    timezone: timezoneSchema.optional(),
    onError: onErrorSchema.optional(),
    onConflict: onConflictSchema.optional(),
    blanks: z.array(textSchema).max(64).optional().describe('More spellings of "no value", such as -9999'),
    ...seriesFields,
    values: z.array(valueMappingSchema).min(1).max(16_384).optional(),
    name: fieldSchema.optional(),
    classifier: fieldSchema.optional(),
    datasourceTimezone: fieldSchema.optional(),
    tags: z.array(tagMappingSchema).max(256).optional(),
    virtual: z
      .strictObject({ filter: fieldSchema, channels: z.array(fieldSchema).min(1).max(256) })
      .optional()
      .describe('Makes each datasource virtual'),
  })
  .refine((all) => all.time ?? (all.values ?? []).every((value) => value.time), {
    path: ['time'],
    error: 'is needed to read values',
  })
  .refine((all) => !all.time || all.values, { path: ['values'], error: 'is needed with time' })
  .refine((all) => all.values ?? (all.datasource !== undefined || masterFieldsOf(all).length === 0), {
    path: ['datasource'],
    error: 'is needed to read master data',
  })

export type TimeMapping = z.infer<typeof timeMappingSchema>
export type ValueMapping = z.infer<typeof valueMappingSchema>
export type TagMapping = z.infer<typeof tagMappingSchema>
export type Transformation = z.infer<typeof transformationSchema>

interface MasterFields {
  name?: Field | undefined
  classifier?: Field | undefined
  datasourceTimezone?: Field | undefined
  tags?: TagMapping[] | undefined
  virtual?: { filter: Field; channels: Field[] } | undefined
}

/** The fields that describe datasources rather than readings. */
export function masterFieldsOf({ name, classifier, datasourceTimezone, tags = [], virtual }: MasterFields): Field[] {
  return [
    name,
    classifier,
    datasourceTimezone,
    virtual?.filter,
    ...(virtual?.channels ?? []),
    ...tags.flatMap((tag) => [tag.tag, tag.validFrom, tag.removed, ...Object.values(tag.properties ?? {})]),
  ].filter((field) => field !== undefined)
}

/** Every field of `transformation`, value columns included. */
export function fieldsOf(transformation: Transformation): Field[] {
  const values = transformation.values ?? []
  const ofSeries = [transformation, ...values].flatMap(({ datasource, channel, unit, quality, attributes, time }) => {
    const { date, start, end, range, number, interval } = time ?? {}
    return [
      datasource,
      channel,
      unit,
      quality,
      ...Object.values(attributes ?? {}),
      date,
      start,
      end,
      range,
      number,
      interval,
    ]
  })
  return [
    ...ofSeries,
    ...values.map(({ column, columns, rules }) => ({ column: column ?? columns?.from, rules })),
    ...masterFieldsOf(transformation),
  ].filter((field) => field !== undefined)
}

/** The ids of the users' AbstractTransformRules that `transformation` runs. */
export function transformRulesOf(transformation: Transformation): string[] {
  const rules = fieldsOf(transformation).flatMap((field) => sourceOf(field).rules ?? [])
  return [...new Set(rules.flatMap((rule) => ('rule' in rule ? [rule.rule] : [])))]
}
