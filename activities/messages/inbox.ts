import type { Database } from '../../clickhouse/connection/database.ts'
import { findConversation } from '../../clickhouse/messages/conversations.ts'
import { openConversation } from '../../clickhouse/messages/message-files.ts'
import { findRun, saveRuns } from '../../clickhouse/runs/runs.ts'
import type { Conversation, Opening } from '../../domain/messages/conversation.ts'
import { INBOUND, inboundRunOf } from '../../domain/messages/requests.ts'
import { childOf, newRun, type Run } from '../../domain/runs/run.ts'
import { derivedRunId } from '../runs/child-runs.ts'

export interface Delivery {
  parent: Run
  /** Tells it from the other messages that `parent` brings in. */
  label: string
  opening: Opening
  bytes: Uint8Array
}

export function childIdOf(parent: Run, label: string): string {
  return derivedRunId(INBOUND, '', [parent.id, label])
}

/** Records a message that a run got from a hub, with the child run that will take it in. Safe to repeat. */
export async function admit(db: Database, { parent, label, opening, bytes }: Delivery): Promise<Conversation> {
  const run = newRun({ ...childOf(parent), ...inboundRunOf(opening), id: childIdOf(parent, label) })
  const conversation = (await findConversation(db, run)) ?? (await openConversation(db, run, opening, bytes))
  if (!(await findRun(db, run))) await saveRuns(db, [run])
  return conversation
}
