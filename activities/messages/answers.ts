import { WorkflowNotFoundError } from '@temporalio/client'
import { addEvent } from '../../clickhouse/messages/conversation-events.ts'
import { listConversations, saveConversation } from '../../clickhouse/messages/conversations.ts'
import { mapOf } from '../../clickhouse/messages/requests.ts'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { ANSWERED_SIGNAL } from '../../domain/messages/answered-signal.ts'
import { addresseeOf, type Conversation, distinct, isSameMessage } from '../../domain/messages/conversation.ts'
import { ackMapOf, isPositive } from '../../domain/messages/map.ts'
import { workflowIdOf } from '../../domain/runs/workflow-options.ts'
import type { WorkerContext } from '../context.ts'

async function wake({ temporal }: WorkerContext, sent: Conversation): Promise<void> {
  try {
    await temporal.workflow.getHandle(workflowIdOf(sent)).signal(ANSWERED_SIGNAL)
  } catch (cause) {
    if (cause instanceof WorkflowNotFoundError) return
    throw new Refusal(`Temporal is not available: ${messageOf(cause)}`, { status: 503, cause })
  }
}

/** Records on a message of ours what its answer says, even after the deadline. */
async function applyAnswer({ db }: WorkerContext, sent: Conversation, answer: Conversation): Promise<void> {
  const { type, messageId, fileId } = answer
  // The reason of a message with series is our verdict on it, not the hub's on ours.
  const { reasonCode, reasonText } = answer.role === 'answer' ? answer : { reasonCode: '', reasonText: '' }
  const state = isPositive(reasonCode, ackMapOf(await mapOf(db, sent), sent)) ? 'acknowledged' : 'rejected'
  const detail = [state, reasonCode, reasonText].filter(Boolean).join(': ')
  await addEvent(db, sent, `answer/${fileId}`, {
    event: 'answer',
    detail,
    messageId,
    fileId,
    fields: answer.message.fields,
  })
  const acknowledgement = { state: 'received', type, messageId, fileId } as const
  await saveConversation(db, sent, { state, reasonCode, reasonText, acknowledgement, error: '' })
}

/** Passes an answer on to the message that it is about, and wakes the workflow that waits for it. */
export async function matchAnswer(context: WorkerContext, answer: Conversation): Promise<void> {
  const { db } = context
  const { namespace, messageId, correlationIds, about } = answer
  const related = await listConversations(db, {
    namespace,
    ids: distinct([messageId, ...correlationIds, about?.messageId]),
  })
  const repeats = related.filter(
    (each) =>
      each.id !== answer.id &&
      isSameMessage(each, answer) &&
      each.digest === answer.digest &&
      `${each.correlationIds}` === `${correlationIds}`,
  )
  const settle = async (state: 'matched' | 'unmatched' | 'duplicate'): Promise<void> => {
    if (answer.role === 'answer' && answer.state !== 'matched') await saveConversation(db, answer, { state })
  }
  if (repeats.some(({ state }) => state === 'matched')) return settle('duplicate')
  const arrival = Math.min(answer.createdAt, ...repeats.map(({ createdAt }) => createdAt))
  const outbound = related.filter(({ direction }) => direction === 'outbound')
  const sent = addresseeOf(answer, outbound, arrival)
  if (!sent) return settle('unmatched')
  await applyAnswer(context, sent, answer)
  await wake(context, sent)
  return settle('matched')
}

/** An answer can overtake the HTTP response that tells us its correlation id. */
export async function matchEarlyAnswers(context: WorkerContext, sent: Conversation): Promise<void> {
  const { namespace, correlationIds: ids, createdAt } = sent
  const early = await listConversations(context.db, { namespace, ids, direction: 'inbound' })
  for (const answer of early.reverse()) {
    if (answer.answers && answer.state !== 'matched' && answer.createdAt >= createdAt)
      await matchAnswer(context, answer)
  }
}
