import { WorkflowExecutionAlreadyStartedError } from '@temporalio/common'
import {
  condition,
  continueAsNew,
  defineSignal,
  ParentClosePolicy,
  setHandler,
  sleep,
  startChild,
  uuid4,
  workflowInfo,
} from '@temporalio/workflow'
import type { AggregationSteps } from '../../activities/aggregation/index.ts'
import { LIVE } from '../../domain/aggregation/live-signal.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { labelsOf } from '../../domain/runs/workflow-options.ts'
import { longSteps } from '../steps.ts'

const PATIENCE = '1 minute'
const BATCHES_PER_ROUND = 2000
const EVENTS_PER_HISTORY = 2000

/** Waits for the run, so that a stream of changes cannot pile runs up; but not for a long countdown that it chains. */
async function startAndAwait(run: RunRef): Promise<void> {
  const child = await startChild(run.kind, {
    ...labelsOf(run),
    args: [run],
    parentClosePolicy: ParentClosePolicy.ABANDON,
  }).catch((error: unknown) => {
    // The upkeep starts a run that has waited long for its turn.
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error
  })
  if (!child) return
  let ended = false
  const end = (): void => {
    ended = true
  }
  child.result().then(end, end)
  await condition(() => ended, PATIENCE)
}

/** One per namespace. Each signal names a batch of changes; it ends when none is left, and the next write starts it. */
export async function followChanges(namespace: string, carried: string[] = []): Promise<void> {
  const pending = [...carried]
  setHandler(defineSignal<[string]>(LIVE.signal), (batch) => {
    pending.push(batch)
  })
  while (pending.length > 0) {
    await sleep(LIVE.debounceMs, { summary: 'Gathering changes' })
    const batches = pending.splice(0, BATCHES_PER_ROUND)
    const runs = await longSteps<AggregationSteps>('Find the affected groups').planLiveRuns(namespace, batches, uuid4())
    for (const run of runs) await startAndAwait(run)
    if (workflowInfo().historyLength > EVENTS_PER_HISTORY) await continueAsNew<typeof followChanges>(namespace, pending)
  }
}
