import { z } from 'zod'
import { idSchema } from '../ids.ts'
import type { RunFields } from '../runs/run.ts'
import { countdownSchema } from '../time/schemas.ts'
import type { Opening } from './conversation.ts'
import { environmentSchema, waitSchema } from './hub.ts'

/** The kinds of run, which are also the names of their workflows. */
export const INBOUND = 'inboundMessage'
export const OUTBOUND = 'outboundMessage'
export const POLL = 'messagePoll'

const environment = environmentSchema.optional().describe('Which base URL; by default METERLOOM_HUB_ENVIRONMENT')

export const outboundOptionsSchema = z.strictObject({
  type: idSchema.optional().describe("The map; by default the one named after the message's content type or document"),
  environment,
  correlationId: idSchema.optional().describe('Written into the MessageAddressing header'),
  ackTimeout: waitSchema('P366D').optional().describe("Replaces the map's soap_hub.ack_timeout"),
})

export const outboundRequestSchema = outboundOptionsSchema.extend({
  body: z
    .union([z.string().min(1), z.record(z.string(), z.unknown())], { error: 'must be XML text, or an object' })
    .describe('A SOAP envelope or a document, as XML text or as an object of elements'),
  countdown: countdownSchema.optional(),
})

export type OutboundRequest = z.infer<typeof outboundRequestSchema>

export const pollRequestSchema = z.strictObject({
  type: idSchema.describe('The map whose hub to ask'),
  environment,
})

export type PollRequest = z.infer<typeof pollRequestSchema>

export function inboundRunOf({ type, messageId }: Opening): RunFields {
  return { kind: INBOUND, summary: `Receive ${type} ${messageId}`.slice(0, 300), request: { type } }
}
