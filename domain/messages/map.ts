import { z } from 'zod'
import { messageOf } from '../errors.ts'
import { idSchema } from '../ids.ts'
import { readOptionsSchema } from '../ingestion/options.ts'
import { entryOf } from '../objects.ts'
import { timezoneSchema } from '../time/schemas.ts'
import type { CommonMessage } from './common-message.ts'
import { expressionSchema } from './expressions.ts'
import { hubSchema, switchSchema } from './hub.ts'
import { fillUrl, placeholdersOf } from './urls.ts'

const HEADER_FIELDS = [
  'technical_message_id',
  'correlation_id',
  'sender_id',
  'receiver_id',
  'carrier_id',
  'content_type',
]
const FIELDS = [
  'process_type_id',
  'creation_timestamp',
  'allocation_date',
  'domain',
  'message_id',
  'correlation_id',
  'receiver_id',
  'receiver_contact_type',
  'sender_id',
  'sender_contact_type',
]
const URL_VALUES = ['msg_type', 'ack_type', 'service_name', 'id']

/** A name that XML allows for an element without a prefix. */
export const XML_NAME = /^[\p{L}_][\p{L}\p{N}_.-]*$/u

export function isCommentKey(key: string): boolean {
  return /^(?:-+\s*comment\b|[_$]comment$|\/\/)/i.test(key)
}

function withoutComments(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutComments)
  if (typeof value !== 'object' || value === null) return value
  const entries = Object.entries(value).filter(([key]) => !isCommentKey(key))
  return Object.fromEntries(entries.map(([key, each]) => [key, withoutComments(each)]))
}

const codeSchema = z.union([z.string(), z.int().transform(String)], { error: 'must be text, such as "000"' })

const ackMapSchema = z.strictObject({
  msg_type: z.string().refine((name) => name === '' || XML_NAME.test(name), 'must be an XML name, or "" for none'),
  ns: z.string().default(''),
  default_reason_code: codeSchema.default('000'),
  rejection_reason_code: codeSchema.optional(),
  template: z.string().optional().describe('The XML of the acknowledgement, with {field} for each value'),
})

export type AckMap = z.infer<typeof ackMapSchema>

const expressionsSchema = z.record(z.string(), expressionSchema, {
  error: 'is mandatory, and names a function for each field',
})

const mappingShape = {
  inbound_filename: z.preprocess(
    (name) => (typeof name === 'string' ? { function: 'return_string', args: name } : name),
    expressionSchema,
  ),
  header_maps: expressionsSchema,
  field_maps: expressionsSchema,
  inbound_file_tags: z.record(z.string().min(1), z.string()).default({}),
  timezone: timezoneSchema.optional().describe('The zone of parse_to_date; by default the date is taken as written'),
}

const mapObject = z.strictObject({
  ...mappingShape,
  outbound_needs_ack: switchSchema,
  ack_maps: z.object({ default: ackMapSchema }).catchall(ackMapSchema),
  soap_hub: hubSchema,
  ingest: z
    .union([z.boolean(), z.strictObject({ ...readOptionsSchema.shape, transformation: idSchema.optional() })])
    .optional()
    .describe('Whether and how series are read; by default they are if the message has any'),
})

export type MessageMap = z.infer<typeof mapObject>

/** The part of a map that makes the common message. */
export type Mapping = Pick<MessageMap, keyof typeof mappingShape>

function namesOf({ header_maps, field_maps }: Mapping): string[] {
  return [...Object.keys(header_maps), ...Object.keys(field_maps), 'revision_number']
}

function checkTags(mapping: Mapping, context: z.RefinementCtx): void {
  for (const [tag, field] of Object.entries(mapping.inbound_file_tags)) {
    if (namesOf(mapping).includes(field)) continue
    context.addIssue({ code: 'custom', path: ['inbound_file_tags', tag], message: `"${field}" is not in field_maps` })
  }
}

function checkMandatory(map: MessageMap, context: z.RefinementCtx): void {
  for (const [part, names] of [
    ['header_maps', HEADER_FIELDS],
    ['field_maps', FIELDS],
  ] as const) {
    for (const name of names.filter((each) => !map[part][each])) {
      context.addIssue({ code: 'custom', path: [part, name], message: 'is mandatory' })
    }
  }
}

function checkUrls(map: MessageMap, context: z.RefinementCtx): void {
  const known = new Map([...URL_VALUES, ...namesOf(map)].map((name) => [name, name]))
  for (const block of ['message', 'acknowledgements'] as const) {
    for (const [key, template] of Object.entries(map.soap_hub[block]?.urls ?? {})) {
      const path = ['soap_hub', block, 'urls', key]
      const unknown = placeholdersOf(template).find((name) => name !== 'base_url' && !known.has(name))
      try {
        if (unknown !== undefined)
          throw new Error(`{${unknown}} is none of base_url, ${URL_VALUES.join(', ')} or a field`)
        if (template !== '') fillUrl(template, 'https://hub.example', known)
      } catch (error) {
        context.addIssue({ code: 'custom', path, message: messageOf(error) })
      }
    }
  }
}

export const messageMapSchema = z.preprocess(
  withoutComments,
  mapObject.superRefine(checkMandatory).superRefine(checkTags).superRefine(checkUrls),
)

/** Reads a map that is still being written: enough of it to map a message. */
export const mappingSchema = z.preprocess(
  withoutComments,
  z
    .object({
      ...mappingShape,
      inbound_filename: mappingShape.inbound_filename.prefault(''),
      header_maps: expressionsSchema.default({}),
    })
    .superRefine(checkTags),
)

/** The entry of `ack_maps` for a message: by its type, content type or process type, and else the default. */
export function ackMapOf(map: MessageMap, { type, message }: { type: string; message?: CommonMessage }): AckMap {
  const names = [type, message?.header.content_type, message?.fields.process_type_id]
  return names.map((name) => entryOf(map.ack_maps, name)).find(Boolean) ?? map.ack_maps.default
}

/** IEC 62325 pairs A01 (fully accepted) with A02 (fully rejected); 999 is its code for any other error. */
export function rejectionCodeOf({ default_reason_code, rejection_reason_code }: AckMap): string {
  return rejection_reason_code ?? (default_reason_code === 'A01' ? 'A02' : '999')
}

export function isPositive(code: string, ackMap: AckMap): boolean {
  return code !== ackMap.rejection_reason_code && ['', '000', 'A01', ackMap.default_reason_code].includes(code)
}
