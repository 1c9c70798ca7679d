import type { Database } from '../../clickhouse/connection/database.ts'
import { listEvents } from '../../clickhouse/messages/conversation-events.ts'
import { findConversation, getConversation, saveConversation } from '../../clickhouse/messages/conversations.ts'
import { loadFile } from '../../clickhouse/messages/message-files.ts'
import type { Conclusion } from '../../clickhouse/runs/end-run.ts'
import { getRun, saveRuns } from '../../clickhouse/runs/runs.ts'
import { type Conversation, isOpen } from '../../domain/messages/conversation.ts'
import { summarizeConversation } from '../../domain/messages/present.ts'
import type { RunRef } from '../../domain/runs/run.ts'

const MAX_QUOTED_BYTES = 64 * 1024

/** Why a workflow stopped with its conversation still open. */
export interface Interruption {
  state: 'timed_out' | 'failed' | 'cancelled'
  error: string
}

function conclusionOf({ state, reasonCode, reasonText, error, acknowledgement }: Conversation): Conclusion {
  const errors = [
    state === 'rejected' && `the message was rejected (${reasonCode})${reasonText && `: ${reasonText}`}`,
    (state === 'failed' || state === 'timed_out') && error,
    acknowledgement?.state === 'failed' && `the acknowledgement was not delivered: ${error}`,
  ].filter(Boolean)
  if (errors.length > 0) return { status: 'failed', error: errors.join('; ') }
  return state === 'incomplete' ? { status: 'stopped', error } : {}
}

async function responsesOf(db: Database, conversation: Conversation): Promise<Record<string, unknown>> {
  const responses = (await listEvents(db, conversation, 100_000)).filter(({ event }) => event === 'response')
  const { fileId, fields = {}, httpStatus } = responses.at(-1) ?? {}
  if (!fileId) return { responseCount: responses.length, response: null }
  const bytes = await loadFile(db, conversation.namespace, fileId)
  const body = bytes.length <= MAX_QUOTED_BYTES ? new TextDecoder().decode(bytes) : null
  return { responseCount: responses.length, response: { httpStatus, fileId, fields, body } }
}

/** Closes a conversation that is still open, puts it in its run's result, and says how the run ends. */
export async function conclude(db: Database, ref: RunRef, interruption: Interruption | null): Promise<Conclusion> {
  const found = await findConversation(db, ref)
  if (!found) return {}
  const { state, acknowledgement: ack } = found
  if (interruption && (isOpen(state) || ack?.state === 'pending')) {
    const unsent = isOpen(state) ? null : ack && { ...ack, state: 'failed' as const }
    await saveConversation(db, found, { ...interruption, ...(!isOpen(state) && { state }), acknowledgement: unsent })
  }
  const [conversation, run] = await Promise.all([getConversation(db, ref), getRun(db, ref)])
  const {
    id: conversationId,
    createdAt: _createdAt,
    updatedAt: _updatedAt,
    runId: _runId,
    ...summary
  } = summarizeConversation(conversation)
  const responses = conversation.direction === 'outbound' ? await responsesOf(db, conversation) : {}
  const result = { ...run.result, conversationId, ...summary, message: conversation.message, ...responses }
  await saveRuns(db, [{ ...run, version: ref.version ?? run.version, result }])
  return conclusionOf(conversation)
}
