import { getConversation, saveConversation } from '../../clickhouse/messages/conversations.ts'
import { keepFile } from '../../clickhouse/messages/message-files.ts'
import { mapOf } from '../../clickhouse/messages/requests.ts'
import { type Attempt, backOff } from '../../domain/messages/retries.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { acknowledgementOf } from '../../formats/messages/acknowledgement.ts'
import { stampOf } from '../../formats/messages/map-message.ts'
import type { WorkerContext } from '../context.ts'
import { describeFailure } from './hub-client.ts'
import { transmit } from './transmit.ts'

/** One attempt to deliver the acknowledgement of an inbound message. Every attempt sends the same bytes. */
export async function acknowledge(context: WorkerContext, run: RunRef, attempt: number): Promise<Attempt<null>> {
  const { db } = context
  const conversation = await getConversation(db, run)
  const { namespace, id, createdAt, state, acknowledgement } = conversation
  if (acknowledgement?.state !== 'pending') return { result: null }
  const map = await mapOf(db, conversation)
  const stamp = stampOf([namespace, id, 'acknowledgement'], createdAt)
  const { bytes, messageId } = acknowledgementOf(conversation, map, stamp)
  const name = `${conversation.message.fileName || conversation.messageId}-ack`
  const { id: fileId } = await keepFile(db, conversation, { label: 'acknowledgement', name, bytes })
  const { failure } = await transmit(context, conversation, { map, key: `ack/${attempt}`, bytes, messageId, fileId })
  const retryInMs = failure && backOff(map.soap_hub, 'acknowledgement', attempt, failure)
  await saveConversation(db, conversation, {
    state: !failure && state === 'accepted' ? 'acknowledged' : state,
    acknowledgement: {
      ...acknowledgement,
      messageId,
      fileId,
      state: retryInMs ? 'pending' : failure ? 'failed' : 'sent',
    },
    error: failure ? describeFailure(failure) : '',
  })
  return retryInMs ? { retryInMs } : { result: null }
}
