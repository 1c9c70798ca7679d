import { createHash } from 'node:crypto'
import { buffer } from 'node:stream/consumers'
import type { z } from 'zod'
import { getConversation } from '../../clickhouse/messages/conversations.ts'
import { openConversation } from '../../clickhouse/messages/message-files.ts'
import { loadMaps, resolvePoll } from '../../clickhouse/messages/requests.ts'
import { messageOf, Refusal } from '../../domain/errors.ts'
import type { Opening } from '../../domain/messages/conversation.ts'
import { conversationSummarySchema, summarizeConversation } from '../../domain/messages/present.ts'
import {
  inboundRunOf,
  OUTBOUND,
  type OutboundRequest,
  outboundOptionsSchema,
  outboundRequestSchema,
  pollRequestSchema,
} from '../../domain/messages/requests.ts'
import type { RunFields } from '../../domain/runs/run.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import { receive } from '../../formats/messages/inbound.ts'
import { stampOf } from '../../formats/messages/map-message.ts'
import { Message } from '../../formats/messages/message.ts'
import { compose } from '../../formats/messages/outbound.ts'
import { decodeMessage, MAX_MESSAGE_BYTES } from '../../formats/messages/xml.ts'
import { limitedBody } from '../http/body.ts'
import type { Call, Routes } from '../http/routes.ts'
import { acceptedSchema, startRun } from '../runs/start.ts'
import type { ApiServices } from '../services.ts'

const openedSchema = conversationSummarySchema.pick({
  runId: true,
  type: true,
  messageId: true,
  correlationId: true,
  fileId: true,
})
const starting = { tag: 'Messages', method: 'post', role: 'write', status: 202 } as const

interface Start {
  /** The request's body. */
  given: Uint8Array
  /** Maps the message, making its ids from `seed`. */
  prepare(seed: readonly unknown[]): { opening: Opening; bytes: Uint8Array; fields: RunFields }
}

/** Stores a message and starts its run. A request that repeats an Idempotency-Key makes the same ids. */
async function startConversation(
  services: ApiServices,
  call: Call,
  { given, prepare }: Start,
): Promise<z.infer<typeof openedSchema>> {
  const { db } = services
  const identity = [call.query, createHash('sha256').update(given).digest('hex')]
  const { opening, bytes, fields } = prepare([
    call.namespace,
    call.request.headers.get('Idempotency-Key') || crypto.randomUUID(),
    identity,
  ])
  const run = await startRun(services, call, {
    fields,
    subject: opening.messageId,
    identity,
    async prepare(owner) {
      await openConversation(db, owner, opening, bytes)
    },
  })
  return openedSchema.parse(summarizeConversation(await getConversation(db, run)))
}

function readOutbound(bytes: Uint8Array, query: object): OutboundRequest {
  const text = decodeMessage(bytes)
  let sent: object = { body: text }
  try {
    if (/^\s*\{/.test(text)) sent = JSON.parse(text)
  } catch (cause) {
    throw new Refusal(`the body is neither XML nor JSON: ${messageOf(cause)}`, { cause })
  }
  return parseOrRefuse(outboundRequestSchema, { ...query, ...sent }, 'request')
}

export function addMessageRoutes(routes: Routes): void {
  const { services } = routes
  const { db, hubs } = services
  const bodyOf = (call: Call): Promise<Uint8Array> => buffer(limitedBody(call, MAX_MESSAGE_BYTES))

  routes.add(
    {
      ...starting,
      path: '/v1/messages',
      summary: 'Take in a message or an acknowledgement',
      query: outboundOptionsSchema.pick({ type: true, environment: true }),
      upload: 'application/xml',
      response: openedSchema,
    },
    async (call) => {
      const { type, environment = hubs.environment } = call.query
      const [bytes, maps] = await Promise.all([bodyOf(call), loadMaps(db, call.namespace)])
      const message = Message.read(bytes)
      if (!message.payload) throw new Refusal('the SOAP Body is empty')
      return startConversation(services, call, {
        given: bytes,
        prepare(seed) {
          const opening = receive(message, { maps, type, environment, stamp: stampOf(seed, Date.now()) })
          return { opening, bytes, fields: inboundRunOf(opening) }
        },
      })
    },
  )

  routes.add(
    {
      ...starting,
      path: '/v1/messages/outbound',
      summary: 'Send a message: its XML, or JSON with the XML as `body` beside the options',
      query: outboundOptionsSchema,
      upload: 'application/xml',
      response: openedSchema,
    },
    async (call) => {
      const [given, maps] = await Promise.all([bodyOf(call), loadMaps(db, call.namespace)])
      const request = readOutbound(given, call.query)
      const { body: _, countdown, ...options } = request
      return startConversation(services, call, {
        given,
        prepare(seed) {
          const { opening, bytes } = compose(request, { maps, environment: hubs.environment, seed, now: Date.now() })
          const summary = `Send ${opening.type} ${opening.messageId}`.slice(0, 300)
          return { opening, bytes, fields: { kind: OUTBOUND, summary, request: options, countdown: countdown ?? 0 } }
        },
      })
    },
  )

  routes.add(
    {
      ...starting,
      path: '/v1/messages/poll',
      summary: 'Get the messages that a hub lists',
      body: pollRequestSchema,
      response: acceptedSchema,
    },
    async (call) => {
      const fields = await resolvePoll(db, call.namespace, call.body)
      return { runId: (await startRun(services, call, { fields, subject: call.body.type })).id }
    },
  )
}
