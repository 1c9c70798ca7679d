import { CancellationScope, startChild } from '@temporalio/workflow'
import type { WorkflowLabels } from '../../domain/runs/workflow-options.ts'
import { exclusively } from './exclusively.ts'

/** Keeps its workflow id taken until it is cancelled, which the end of its parent does too. */
export async function holdLock(): Promise<void> {
  await CancellationScope.current().cancelRequested.catch(() => undefined)
}

/**
 * Does `work` while a child holds the workflow id in `labels`. This is quicker than doing it in that child, since
 * nothing waits for the child to be run or to end.
 */
export async function withLock<Result>(labels: WorkflowLabels, work: () => Promise<Result>): Promise<Result> {
  // Cancelling the run must not free the lock while the work still publishes.
  const scope = await CancellationScope.nonCancellable(async () => new CancellationScope())
  const options = { ...labels, parentClosePolicy: 'REQUEST_CANCEL', cancellationType: 'TRY_CANCEL' } as const
  const child = await exclusively(() => scope.run(() => startChild(holdLock, options)))
  child.result().catch(() => undefined)
  try {
    return await work()
  } finally {
    scope.cancel()
  }
}
