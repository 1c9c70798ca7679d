import { z } from 'zod'
import { formatInstant } from '../time/instants.ts'
import { type Conversation, conversationSchema } from './conversation.ts'

const textOrNull = z.string().nullable()

export const conversationSummarySchema = conversationSchema
  .pick({
    id: true,
    direction: true,
    role: true,
    type: true,
    environment: true,
    state: true,
    messageId: true,
    revision: true,
    fileId: true,
    acknowledgement: true,
  })
  .extend({
    runId: z.string(),
    correlationId: textOrNull,
    correlationIds: z.array(z.string()).describe('With any that the hub gave it'),
    senderId: textOrNull,
    receiverId: textOrNull,
    reasonCode: textOrNull,
    reasonText: textOrNull,
    error: textOrNull.describe('Why the last attempt to send failed'),
    createdAt: z.string(),
    updatedAt: z.string(),
  })

export function summarizeConversation(conversation: Conversation): z.infer<typeof conversationSummarySchema> {
  const { id, direction, role, type, environment, state, messageId, revision, correlationIds } = conversation
  return {
    id,
    runId: id,
    direction,
    role,
    type,
    environment,
    state,
    messageId,
    revision,
    correlationId: correlationIds[0] ?? null,
    correlationIds,
    senderId: conversation.senderId || null,
    receiverId: conversation.receiverId || null,
    reasonCode: conversation.reasonCode || null,
    reasonText: (state !== 'received' && conversation.reasonText) || null,
    error: conversation.error || null,
    fileId: conversation.fileId,
    acknowledgement: conversation.acknowledgement,
    createdAt: formatInstant(conversation.createdAt),
    updatedAt: formatInstant(conversation.updatedAt),
  }
}
