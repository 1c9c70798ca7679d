import { z } from 'zod'
import { type ConversationEvent, eventSchema } from '../../domain/messages/conversation.ts'
import { type Database, jsonColumn } from '../connection/database.ts'
import type { ConversationKey } from './conversations.ts'

export async function addEvent(
  db: Database,
  { namespace, id }: ConversationKey,
  key: string,
  event: ConversationEvent,
): Promise<void> {
  const version = await db.nextVersion()
  await db.insert('conversation_events', [{ namespace, conversation: id, key, version, body: JSON.stringify(event) }])
}

/** The last `limit` events, oldest first. */
export async function listEvents(
  db: Database,
  { namespace, id }: ConversationKey,
  limit = 1000,
): Promise<(ConversationEvent & { version: number })[]> {
  const rows = await db.rows(
    z.object({ version: z.number(), body: jsonColumn(eventSchema) }),
    `SELECT version, body FROM conversation_events WHERE namespace = {namespace:String} AND conversation = {id:String}
     ORDER BY version DESC LIMIT 1 BY key LIMIT {limit:UInt32}`,
    { namespace, id, limit },
  )
  return rows.reverse().map(({ version, body }) => ({ ...body, version }))
}

export async function findEvent(
  db: Database,
  { namespace, id }: ConversationKey,
  key: string,
): Promise<ConversationEvent | undefined> {
  const [row] = await db.rows(
    z.object({ body: jsonColumn(eventSchema) }),
    `SELECT body FROM conversation_events
     WHERE namespace = {namespace:String} AND conversation = {id:String} AND key = {key:String}
     ORDER BY version DESC LIMIT 1`,
    { namespace, id, key },
  )
  return row?.body
}
