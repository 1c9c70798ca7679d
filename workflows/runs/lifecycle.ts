import {
  ApplicationFailure,
  CancellationScope,
  ContinueAsNew,
  isCancellation,
  rootCause,
  sleep,
  TemporalFailure,
  workflowInfo,
} from '@temporalio/workflow'
import type { Conclusion, RunSteps } from '../../activities/runs/index.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { quickSteps } from '../steps.ts'
import { runChildren } from './children.ts'

const { beginRun, endRun } = quickSteps<RunSteps>()

async function waitOutCountdown({ countdown }: RunRef): Promise<void> {
  const left = workflowInfo().startTime.getTime() + countdown * 1000 - Date.now()
  if (countdown > 0 && left > 0) await sleep(left, { summary: 'Countdown' })
}

/**
 * The life of every run: wait out the countdown, fix a version, do `work`, carry out the runs that it published, and
 * record how it ended. `work` may continue as new. The workflow ends as the run does, so the Temporal UI agrees.
 */
export async function carryOut(run: RunRef, work: () => Promise<Conclusion | undefined>): Promise<void> {
  let conclusion: Conclusion = {}
  let interruption: TemporalFailure | undefined
  try {
    if (!workflowInfo().continuedFromExecutionRunId) {
      await waitOutCountdown(run)
      if (!(await beginRun(run))) return
    }
    conclusion = (await work()) ?? {}
    await runChildren(run)
  } catch (error) {
    // Anything else is a fault in the workflow's own code, which Temporal holds until the code is mended.
    if (error instanceof ContinueAsNew || !(error instanceof TemporalFailure)) throw error
    interruption = error
    conclusion = isCancellation(error)
      ? { ...conclusion, status: 'cancelled' }
      : { ...conclusion, status: 'failed', error: rootCause(error) ?? error.message }
  }
  const { status, error } = await CancellationScope.nonCancellable(() => endRun(run, conclusion))
  if (interruption) throw interruption
  if (status === 'failed') throw ApplicationFailure.nonRetryable(error, 'RunFailed')
}
