import { z } from 'zod'
import { commonMessageSchema } from './common-message.ts'
import { environmentSchema } from './hub.ts'

export const directionSchema = z.enum(['inbound', 'outbound'])

export const stateSchema = z.enum([
  'received',
  'accepted',
  'duplicate',
  'superseded',
  'matched',
  'unmatched',
  'sending',
  'waiting',
  'completed',
  'incomplete',
  'timed_out',
  'acknowledged',
  'rejected',
  'failed',
  'cancelled',
])

export type State = z.infer<typeof stateSchema>

export const conversationSchema = z.object({
  namespace: z.string(),
  /** Also the id of its run. */
  id: z.string(),
  direction: directionSchema,
  /** An `answer` acknowledges a message of ours, and a `response` came back on the same HTTP request. */
  role: z.enum(['message', 'answer', 'response']),
  type: z.string(),
  /** The map that it is read with, which is the sent message's for an answer that has none of its own. */
  map: z.object({ id: z.string(), version: z.number() }),
  environment: environmentSchema,
  state: stateSchema,
  messageId: z.string(),
  revision: z.number(),
  senderId: z.string(),
  receiverId: z.string(),
  /** How the two ids are coded, for the acknowledgement. */
  codingSchemes: z.object({ sender: z.string(), receiver: z.string() }).optional(),
  /** The first is the one in the header. A hub may add its own. */
  correlationIds: z.array(z.string()),
  /** Technical ids, the id in the hub's list, and the ids of repeated requests. */
  otherIds: z.array(z.string()),
  reasonCode: z.string(),
  reasonText: z.string(),
  fileId: z.string(),
  /** Of the business document. */
  digest: z.string(),
  message: commonMessageSchema,
  hasSeries: z.boolean(),
  /** Whether it can settle a message of ours: an answer, or a message with series that `ack_maps` names as one. */
  answers: z.boolean(),
  /** The message that an answer says it is about. */
  about: z.object({ messageId: z.string(), revision: z.number().nullable() }).nullable(),
  /** The one that we send for an inbound message, or the one that came for an outbound message. */
  acknowledgement: z
    .object({
      state: z.enum(['pending', 'sent', 'failed', 'received']),
      type: z.string(),
      messageId: z.string(),
      fileId: z.string(),
    })
    .nullable(),
  /** Why sending failed. */
  error: z.string(),
  createdBy: z.string(),
  createdAt: z.number(),
  updatedAt: z.number(),
})

export type Conversation = z.infer<typeof conversationSchema>

/** A conversation before it has a run and a place in the store. */
export type Opening = Omit<Conversation, 'namespace' | 'id' | 'fileId' | 'createdBy' | 'createdAt' | 'updatedAt'>

export const eventSchema = z.object({
  event: z.enum(['received', 'duplicate', 'sent', 'response', 'fault', 'error', 'answer']),
  detail: z.string(),
  fileId: z.string().optional(),
  messageId: z.string().optional(),
  url: z.string().optional(),
  httpStatus: z.number().optional(),
  fields: z.record(z.string(), z.string()).optional().describe('Of a response'),
})

export type ConversationEvent = z.infer<typeof eventSchema>

export function isOpen(state: State): boolean {
  return state === 'received' || state === 'sending' || state === 'waiting'
}

/** How far a conversation has come. A write never replaces one of a higher rank. */
export function rankOf({ state, acknowledgement }: Conversation): number {
  if (acknowledgement?.state === 'received') return state === 'rejected' ? 7 : 6
  if (acknowledgement?.state === 'sent') return 5
  if (acknowledgement?.state === 'failed') return 4
  if (isOpen(state)) return Number(state === 'waiting')
  return ['failed', 'cancelled', 'timed_out', 'unmatched'].includes(state) ? 2 : 3
}

export function idsOf({ id, messageId, correlationIds, otherIds, acknowledgement, about }: Conversation): string[] {
  return distinct([id, messageId, ...correlationIds, ...otherIds, acknowledgement?.messageId, about?.messageId])
}

export function distinct(ids: readonly (string | undefined)[]): string[] {
  return [...new Set(ids.flatMap((id) => (id ? [id] : [])))]
}

/** Whether two are deliveries or revisions of one message. An id is unique only to its sender. */
export function isSameMessage(a: Conversation, b: Conversation): boolean {
  return a.direction === b.direction && a.type === b.type && a.senderId === b.senderId && a.messageId === b.messageId
}

/** The delivery of the highest revision that has been taken in. */
export function standingAmong(deliveries: readonly Conversation[]): Conversation | undefined {
  const taken = deliveries.filter(({ state }) => state === 'accepted' || state === 'acknowledged')
  return taken.sort((a, b) => b.revision - a.revision)[0]
}

/** Which of our messages an answer that first came at `arrival` is about. */
export function addresseeOf(
  answer: Conversation,
  sent: readonly Conversation[],
  arrival: number,
): Conversation | undefined {
  const { about, correlationIds } = answer
  const isNamed = ({ messageId }: Conversation): boolean => messageId === about?.messageId
  const correlated = sent.filter((each) =>
    correlationIds.length > 0 && each.correlationIds.length > 0
      ? each.correlationIds.some((id) => correlationIds.includes(id))
      : isNamed(each),
  )
  const named = correlated.some(isNamed)
    ? correlated.filter((each) => isNamed(each) && each.revision === (about?.revision ?? each.revision))
    : correlated
  const earlier = named.filter(({ createdAt }) => createdAt <= arrival).sort((a, b) => a.createdAt - b.createdAt)
  return (
    earlier.find(({ acknowledgement }) => acknowledgement?.fileId === answer.fileId) ??
    earlier.find(({ state }) => isOpen(state)) ??
    earlier.at(-1)
  )
}

/** The conversation that best stands for an id: a message before its answers and repeats, then the newest revision. */
export function principalOf(conversations: readonly Conversation[]): Conversation | undefined {
  const weight = ({ role, state }: Conversation): number =>
    (role === 'message' ? 0 : 2) + Number(state === 'duplicate' || state === 'superseded')
  return conversations.toSorted(
    (a, b) => weight(a) - weight(b) || b.revision - a.revision || b.createdAt - a.createdAt,
  )[0]
}

/** A revision number as messages write it; undefined if it is not one. */
export function revisionOf(text: string | undefined): number | undefined {
  return /^\d{1,15}$/.test(text ?? '') ? Number(text) : undefined
}
