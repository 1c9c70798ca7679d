import { CancellationScope, workflowInfo } from '@temporalio/workflow'
import type { CatalogBatch, CatalogSteps, Erasure, Rejection } from '../../activities/paths/index.ts'
import { longSteps, quickSteps } from '../steps.ts'

// Both run under the id `catalogLockOf(namespace)`, so that nothing comes between a check and its write.

export function changeCatalog(batch: CatalogBatch): Promise<(Rejection | null)[]> {
  return quickSteps<CatalogSteps>().applyCatalogChanges(batch, workflowInfo().runId)
}

/** A DELETE. Once begun it is finished, since half of one would leave a series without its history. */
export function deleteSeries(request: Omit<Erasure, 'change'>): Promise<void> {
  return CancellationScope.nonCancellable(() =>
    longSteps<CatalogSteps>('Remove the readings and their history').eraseReadings({
      ...request,
      change: workflowInfo().runId,
    }),
  )
}
