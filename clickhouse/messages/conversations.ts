import { z } from 'zod'
import { Refusal } from '../../domain/errors.ts'
import { type Conversation, conversationSchema, idsOf, rankOf } from '../../domain/messages/conversation.ts'
import { type Database, jsonColumn } from '../connection/database.ts'

export type ConversationKey = Pick<Conversation, 'namespace' | 'id'>

const rowSchema = z.object({ body: jsonColumn(conversationSchema) })

/** Stores `before` with `changes`, unless what is stored has come further. */
export async function saveConversation(
  db: Database,
  before: Conversation,
  changes: Partial<Conversation> = {},
): Promise<Conversation> {
  const after = { ...before, ...changes, updatedAt: Math.max(Date.now(), before.updatedAt + 1) }
  const { namespace, id, direction, type, state } = after
  const revision = rankOf(after) * 2 ** 48 + after.updatedAt
  const body = JSON.stringify(after)
  await db.insert('conversations', [
    {
      namespace,
      id,
      revision,
      direction,
      type,
      state,
      acknowledgement: after.acknowledgement?.state ?? '',
      ids: idsOf(after),
      created_at: after.createdAt,
      body,
    },
  ])
  return after
}

export async function findConversation(
  db: Database,
  { namespace, id }: ConversationKey,
): Promise<Conversation | undefined> {
  const [row] = await db.rows(
    rowSchema,
    'SELECT body FROM conversations WHERE namespace = {namespace:String} AND id = {id:String} ORDER BY revision DESC LIMIT 1',
    { namespace, id },
  )
  return row?.body
}

export async function getConversation(db: Database, key: ConversationKey): Promise<Conversation> {
  const conversation = await findConversation(db, key)
  if (!conversation) throw new Refusal(`conversation "${key.id}" does not exist`, { status: 404 })
  return conversation
}

export interface ConversationQuery {
  namespace: string
  /** Any of these is one of its ids. */
  ids?: readonly string[] | undefined
  direction?: Conversation['direction'] | undefined
  type?: string | undefined
  states?: readonly Conversation['state'][] | undefined
  /** The state of its acknowledgement. */
  acknowledgement?: string | undefined
  before?: Pick<Conversation, 'createdAt' | 'id'> | undefined
  limit?: number
}

/** Conversations, newest first. */
export async function listConversations(db: Database, query: ConversationQuery): Promise<Conversation[]> {
  const { namespace, ids, direction = '', type = '', states = [], acknowledgement = '', before, limit = 10_000 } = query
  const fixed = [
    'namespace = {namespace:String}',
    ids &&
      'id IN (SELECT id FROM conversations WHERE namespace = {namespace:String} AND hasAny(ids, {ids:Array(String)}))',
    direction && 'direction = {direction:String}',
    type && 'type = {type:String}',
  ]
  const current = [
    'true',
    states.length > 0 && 'state IN {states:Array(String)}',
    acknowledgement && 'acknowledgement = {acknowledgement:String}',
    before && '(created_at, id) < ({createdAt:Int64}, {last:String})',
  ]
  // The page is chosen on the small columns, and only its bodies are read.
  const rows = await db.rows(
    rowSchema,
    `SELECT body FROM (
       SELECT id, created_at, body FROM conversations WHERE namespace = {namespace:String} AND id IN (
         SELECT id FROM (
           SELECT id, state, acknowledgement, created_at FROM conversations WHERE ${fixed.filter(Boolean).join(' AND ')}
           ORDER BY id, revision DESC LIMIT 1 BY id
         ) WHERE ${current.filter(Boolean).join(' AND ')} ORDER BY created_at DESC, id DESC LIMIT {limit:UInt32}
       ) ORDER BY id, revision DESC LIMIT 1 BY id
     ) ORDER BY created_at DESC, id DESC`,
    {
      namespace,
      ids: ids ?? [],
      direction,
      type,
      states,
      acknowledgement,
      limit,
      createdAt: before?.createdAt ?? 0,
      last: before?.id ?? '',
    },
  )
  return rows.map(({ body }) => body)
}
