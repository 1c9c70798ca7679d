import { z } from 'zod'
import { Refusal } from '../errors.ts'
import { entryOf } from '../objects.ts'
import { parseDuration } from '../time/durations.ts'
import { DAY, SECOND } from '../time/zones.ts'
import { fillUrl, urlProblem } from './urls.ts'

export const environmentSchema = z.enum(['test', 'production'])
export type Environment = z.infer<typeof environmentSchema>

/** Maps are often written with "True" and "False" as text. */
export const switchSchema = z.union([z.boolean(), z.stringbool()], { error: 'must be true or false' })

/** An ISO 8601 duration or a number of seconds, in milliseconds; NaN if it is neither. */
export function waitOf(wait: string | number): number {
  if (typeof wait === 'number' || /^[\d.]+$/.test(wait)) return Number(wait) * SECOND
  const duration = parseDuration(wait)
  return duration && duration.months === 0 ? duration.days * DAY + duration.millis : Number.NaN
}

export function waitSchema(longest: string): z.ZodType<string | number> {
  return z
    .union([z.string(), z.number()])
    .refine(
      (wait) => waitOf(wait) >= 1 && waitOf(wait) <= waitOf(longest),
      `must be an ISO 8601 duration such as PT30S, or a number of seconds, above zero and up to ${longest}`,
    )
}

const baseUrlSchema = z.string().superRefine((text, context) => {
  const message = text === '' ? undefined : urlProblem(text)
  if (message) context.addIssue({ code: 'custom', message })
})

const actionSchema = z.string().regex(/^[ !#-[\]-~]*$/, 'must be printable ASCII, without quotes or backslashes')
const actions = { get_action: actionSchema.optional(), list_action: actionSchema.optional() }

const pollingSchema = z.strictObject({
  list_request: z.string().optional().describe('The XML of the list request'),
  get_request: z.string().optional().describe('The XML of the get request, with {id} for the listed id'),
  id_path: z.string().optional().describe('Where the ids are in the answer to the list request'),
})

const multiResponseSchema = z
  .strictObject({
    multi_response: switchSchema.default(false),
    check_field: z.string().default(''),
    message_id_element: z.string().default(''),
    creation_ts_element: z.string().default(''),
    max_requests: z.int().min(1).max(1000).default(100),
  })
  .superRefine((block, context) => {
    for (const field of ['check_field', 'message_id_element'] as const) {
      if (!block.multi_response || block[field] !== '') continue
      context.addIssue({ code: 'custom', path: [field], message: 'is mandatory when multi_response is true' })
    }
  })

export const hubSchema = z.strictObject({
  name: z.string().min(1),
  service_name: z.string(),
  base_url: z
    .strictObject({ test: baseUrlSchema.optional(), production: baseUrlSchema.optional() })
    .refine(({ test, production }) => test || production, 'must have a test or a production URL'),
  message: z.strictObject({
    multi_response: multiResponseSchema.optional(),
    urls: z.object({ default: z.string().min(1) }).catchall(z.string()),
    soap_actions: z.strictObject({ send_action: actionSchema, ...actions }),
    polling: pollingSchema.optional(),
  }),
  acknowledgements: z
    .strictObject({
      urls: z.record(z.string(), z.string()).default({}),
      soap_actions: z.strictObject({ send_action: actionSchema.optional(), ...actions }).default({}),
      polling: pollingSchema.optional(),
    })
    .optional(),
  soap_version: z.enum(['1.1', '1.2']).optional(),
  header_ns: z.string().optional().describe('The namespace of the MessageAddressing header'),
  party_id: z.string().optional().describe('Your own id at the hub, for list and get requests'),
  ack_timeout: waitSchema('P366D').optional().describe('How long to wait for an acknowledgement; P1D by default'),
  request_timeout: waitSchema('PT10M').optional().describe('How long one HTTP request may take; PT30S by default'),
  max_attempts: z.int().min(1).max(1000).optional(),
})

export type Hub = z.infer<typeof hubSchema>

/** The two sets of URLs and actions that a hub may have. */
export type Block = 'message' | 'acknowledgements'

export interface Endpoint {
  url: string
  action: string
}

export interface EndpointQuery {
  environment: Environment
  block: Block
  operation: 'send' | 'list' | 'get'
  /** For the URL template: `msg_type`, `ack_type`, and the fields of the message. */
  values: Record<string, string>
}

export function baseUrlOf(hub: Hub, environment: Environment): string {
  const url = hub.base_url[environment]
  if (!url)
    throw new Refusal(`the map has no soap_hub.base_url.${environment}; add it, or choose the other environment`)
  return url
}

/** Where a request goes. What the `acknowledgements` block leaves out is taken from the `message` block. */
export function endpointOf(hub: Hub, { environment, block, operation, values }: EndpointQuery): Endpoint {
  const templateIn = (urls: Record<string, string> | undefined, type: string | undefined): string | undefined =>
    operation === 'send' ? entryOf(urls, type) || urls?.default : urls?.[operation]
  const ownType = block === 'message' ? values.msg_type : values.ack_type
  const own = templateIn(hub[block]?.urls, ownType)
  const template = own || templateIn(hub.message.urls, ownType)
  if (!template) throw new Refusal(`the map has no soap_hub.${block}.urls.${operation}`)
  // In the message block, {msg_type} is the type of whatever is being sent.
  const filling = new Map(Object.entries(own ? values : { ...values, msg_type: ownType ?? '' }))
  const action = `${operation}_action` as const
  return {
    url: fillUrl(template, baseUrlOf(hub, environment), filling),
    action: hub[block]?.soap_actions[action] || hub.message.soap_actions[action] || '',
  }
}

/** The blocks that have a list of their own to poll. */
export function polledBlocks(hub: Hub): Block[] {
  const { message, acknowledgements: acks } = hub
  const { list: url } = message.urls
  const [ownUrl, ownAction] = [acks?.urls.list, acks?.soap_actions.list_action]
  const hasOwnUrl = ownUrl && (ownUrl !== url || ownUrl.includes('_type}'))
  const hasOwnAction = url && ownAction && ownAction !== message.soap_actions.list_action
  const blocks: Block[] = url ? ['message'] : []
  return hasOwnUrl || hasOwnAction ? [...blocks, 'acknowledgements'] : blocks
}
