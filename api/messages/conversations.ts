import { z } from 'zod'
import { listEvents } from '../../clickhouse/messages/conversation-events.ts'
import { listConversations } from '../../clickhouse/messages/conversations.ts'
import { Refusal } from '../../domain/errors.ts'
import { commonMessageSchema } from '../../domain/messages/common-message.ts'
import { directionSchema, eventSchema, principalOf, stateSchema } from '../../domain/messages/conversation.ts'
import { conversationSummarySchema, summarizeConversation } from '../../domain/messages/present.ts'
import { formatVersion } from '../../domain/time/instants.ts'
import { decodeCursor, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'

const RELATED_SHOWN = 100

const reading = { tag: 'Messages', method: 'get', role: 'read' } as const

const listSchema = z.object({
  messageId: z.string().optional(),
  correlationId: z.string().optional(),
  direction: directionSchema.optional(),
  type: z.string().optional(),
  state: stateSchema.optional(),
  acknowledgement: z.enum(['pending', 'sent', 'failed', 'received']).optional().describe("The acknowledgement's state"),
  ...pageQuery(100, 1000),
})

const conversationViewSchema = conversationSummarySchema.extend({
  message: commonMessageSchema,
  events: z.array(eventSchema.extend({ time: z.string() })),
  related: z
    .array(conversationSummarySchema)
    .describe('Repeats, other revisions and answers with this id, newest first'),
})

export function addConversationRoutes(routes: Routes): void {
  const { db } = routes.services

  routes.add(
    {
      ...reading,
      path: '/v1/messages',
      summary: 'List conversations, newest first',
      query: listSchema,
      response: pageSchema(conversationSummarySchema),
    },
    async ({ namespace, query: { messageId, correlationId, state, limit, cursor, ...same } }) => {
      if (messageId && correlationId) throw new Refusal('query: give messageId or correlationId, not both')
      const id = messageId ?? correlationId
      const before = decodeCursor(z.object({ createdAt: z.int(), id: z.string() }), cursor)
      const query = { ...same, namespace, ids: id === undefined ? undefined : [id], states: state && [state], before }
      return pageOf(await listConversations(db, { ...query, limit: limit + 1 }), {
        limit,
        present: summarizeConversation,
        positionOf: ({ createdAt, id }) => ({ createdAt, id }),
      })
    },
  )

  routes.add(
    {
      ...reading,
      path: '/v1/messages/{id}',
      summary: 'Get a conversation by its message id, correlation id or run id',
      params: z.object({ id: z.string().max(4096) }),
      response: conversationViewSchema,
    },
    async ({ namespace, params: { id } }) => {
      const found = await listConversations(db, { namespace, ids: [id] })
      const conversation = principalOf(found)
      if (!conversation) throw new Refusal(`no message has the message id or correlation id "${id}"`, { status: 404 })
      const events = await listEvents(db, conversation)
      return {
        ...summarizeConversation(conversation),
        message: conversation.message,
        events: events.map(({ version, ...event }) => ({ time: formatVersion(version), ...event })),
        related: found
          .filter((each) => each !== conversation)
          .slice(0, RELATED_SHOWN)
          .map(summarizeConversation),
      }
    },
  )
}
