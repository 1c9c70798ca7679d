import { cancellationSignal } from '@temporalio/activity'
import { addEvent } from '../../clickhouse/messages/conversation-events.ts'
import { keepFile } from '../../clickhouse/messages/message-files.ts'
import type { Conversation } from '../../domain/messages/conversation.ts'
import type { MessageMap } from '../../domain/messages/map.ts'
import { destinationOf } from '../../formats/messages/outbound.ts'
import type { WorkerContext } from '../context.ts'
import { callHub, describeFailure, type Reply } from './hub-client.ts'

export interface Transmission {
  map: MessageMap
  /** Tells it from the conversation's other requests and attempts. */
  key: string
  bytes: Uint8Array
  messageId: string
  fileId: string
}

/** Sends a message or an acknowledgement once, and records the attempt in its conversation. */
export async function transmit(
  { db, hubs }: WorkerContext,
  conversation: Conversation,
  sending: Transmission,
): Promise<Reply> {
  const { map, key, bytes, messageId, fileId } = sending
  const { namespace, environment, direction } = conversation
  const { url, action } = destinationOf(map, conversation)
  // Recorded first, so that a crash leaves a trace of what may have gone out.
  const detail = direction === 'inbound' ? 'acknowledgement' : 'message'
  await addEvent(db, conversation, key, { event: 'sent', detail, url, messageId, fileId })
  const reply = await callHub(
    hubs,
    { hub: map.soap_hub, namespace, environment, url, action, bytes },
    cancellationSignal(),
  )
  const { failure, httpStatus } = reply
  if (!failure) return reply
  const isFault = failure.faultCode !== undefined
  const fault = isFault
    ? await keepFile(db, conversation, { label: 'fault', name: `${messageId}-fault`, bytes: reply.bytes })
    : undefined
  await addEvent(db, conversation, `${key}/failure`, {
    event: isFault ? 'fault' : 'error',
    detail: describeFailure(failure),
    httpStatus,
    messageId,
    fileId: fault?.id,
  })
  return reply
}
