import { ActivityFailure, executeChild, isCancellation, rootCause } from '@temporalio/workflow'
import type { MessageSteps } from '../../activities/messages/index.ts'
import type { Conclusion } from '../../activities/runs/index.ts'
import type { Block } from '../../domain/messages/hub.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { labelsOf } from '../../domain/runs/workflow-options.ts'
import { exclusively } from '../runs/exclusively.ts'
import { carryOut } from '../runs/lifecycle.ts'
import { inParallel, longSteps, quickSteps } from '../steps.ts'
import { persistently } from './converse.ts'

const WIDTH = 4

/** Gets the messages that a hub lists. Each is then taken in by a child run. */
export async function messagePoll(ref: RunRef): Promise<void> {
  await carryOut(ref, async (run) => {
    const { lock, blocks } = await quickSteps<MessageSteps>().planPoll(run)
    return exclusively(() => executeChild(fetchMessages, { ...labelsOf({ ...run, id: lock }), args: [run, blocks] }))
  })
}

/** A failure is reported and never thrown: what was fetched before it must still be taken in. */
function reasonOf(error: unknown): string {
  if (!(error instanceof ActivityFailure) || isCancellation(error)) throw error
  return rootCause(error) ?? error.message
}

/** Its workflow id is the lock on polls of one map. */
export async function fetchMessages(run: RunRef, blocks: Block[]): Promise<Conclusion> {
  const { listMessages, getMessage } = longSteps<MessageSteps>()
  const result = { listed: 0, fetched: 0 }
  const errors: string[] = []
  for (const block of blocks) {
    const { listed, ids, error } = await persistently((attempt) => listMessages(run, block, attempt)).catch(
      (failure: unknown) => ({ listed: 0, ids: [], error: reasonOf(failure) }),
    )
    const outcomes = await inParallel(ids, WIDTH, (id) =>
      persistently((attempt) => getMessage(run, { block, id }, attempt)).catch(reasonOf),
    )
    result.listed += listed
    result.fetched += outcomes.filter((outcome) => outcome === null).length
    errors.push(...[error, ...outcomes].flatMap((each) => each ?? []))
  }
  const more = errors.length > 1 ? `; and ${errors.length - 1} more` : ''
  return errors.length > 0 ? { result, status: 'failed', error: errors[0] + more } : { result }
}
