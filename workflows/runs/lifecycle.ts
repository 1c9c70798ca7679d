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
import type { Conclusion, Ending, RunSteps } from '../../activities/runs/index.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { quickSteps } from '../steps.ts'
import { runChildren } from './children.ts'

const { beginRun, endRunIfDone, endRun } = quickSteps<RunSteps>()

async function waitOutCountdown({ countdown }: RunRef): Promise<void> {
  const left = workflowInfo().startTime.getTime() + countdown * 1000 - Date.now()
  if (countdown > 0 && left > 0) await sleep(left, { summary: 'Countdown' })
}

/**
 * The life of every run: wait out the countdown, fix a version, do `work`, carry out the runs that it published, and
 * record how it ended. `work` gets the run with its version, and may continue as new with that.
 * The workflow ends as the run does, so the Temporal UI agrees.
 */
export async function carryOut(ref: RunRef, work: (run: RunRef) => Promise<Conclusion | undefined>): Promise<void> {
  let run = ref
  let conclusion: Conclusion = {}
  let ending: Ending | null = null
  let interruption: TemporalFailure | undefined
  try {
    if (run.version === undefined) {
      await waitOutCountdown(run)
      const version = await beginRun(run)
      if (version === null) return
      run = { ...run, version }
    }
    conclusion = (await work(run)) ?? {}
    ending = await CancellationScope.nonCancellable(() => endRunIfDone(run, conclusion))
    if (!ending) await runChildren(run)
  } catch (error) {
    // Anything else is a fault in the workflow's own code, which Temporal holds until the code is mended.
    if (error instanceof ContinueAsNew || !(error instanceof TemporalFailure)) throw error
    interruption = error
    conclusion = isCancellation(error)
      ? { ...conclusion, status: 'cancelled' }
      : { ...conclusion, status: 'failed', error: rootCause(error) ?? error.message }
  }
  const { status, error } = ending ?? (await CancellationScope.nonCancellable(() => endRun(run, conclusion)))
  if (interruption) throw interruption
  if (status === 'failed') throw ApplicationFailure.nonRetryable(error, 'RunFailed')
}
