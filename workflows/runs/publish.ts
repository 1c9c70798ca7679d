import { CancellationScope, CancelledFailure } from '@temporalio/workflow'
import type { RunSteps, StageRef } from '../../activities/runs/index.ts'
import { inParallel, longSteps, quickSteps } from '../steps.ts'

const SMALL_STAGE_BYTES = 4 * 1024 * 1024

/** Makes what finished attempts staged visible: nothing if the run is cancelled by now, and else all of it. */
export async function publish(...stages: StageRef[]): Promise<void> {
  if (CancellationScope.current().consideredCancelled) throw new CancelledFailure('The run was cancelled')
  await CancellationScope.nonCancellable(() =>
    inParallel(
      stages.filter(({ bytes }) => bytes > 0),
      2,
      (stage) => (stage.bytes <= SMALL_STAGE_BYTES ? quickSteps<RunSteps>() : longSteps<RunSteps>()).publish(stage),
    ),
  )
}
