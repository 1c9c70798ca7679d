import { CancellationScope, isCancellation, rootCause, sleep, TemporalFailure } from '@temporalio/workflow'
import type { Interruption, MessageSteps } from '../../activities/messages/index.ts'
import type { Attempt } from '../../domain/messages/retries.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { carryOut } from '../runs/lifecycle.ts'
import { quickSteps } from '../steps.ts'

const { concludeMessage } = quickSteps<MessageSteps>()

/** Repeats a request to a hub for as long as the step asks, with durable pauses. `pause` may end one early. */
export async function persistently<Result>(
  attempt: (count: number) => Promise<Attempt<Result>>,
  pause: (ms: number) => Promise<unknown> = (ms) => sleep(ms, { summary: 'Back off' }),
): Promise<Result> {
  for (let count = 1; ; count++) {
    const outcome = await attempt(count)
    if ('result' in outcome) return outcome.result
    await pause(outcome.retryInMs)
  }
}

/** Carries out the run of a conversation, and closes the conversation however `work` ends. */
export async function converse(ref: RunRef, work: (run: RunRef) => Promise<Interruption | null>): Promise<void> {
  await carryOut(ref, async (run) => {
    try {
      return await concludeMessage(run, await work(run))
    } catch (error) {
      if (!(error instanceof TemporalFailure)) throw error
      const interruption: Interruption = isCancellation(error)
        ? { state: 'cancelled', error: 'the run was cancelled' }
        : { state: 'failed', error: rootCause(error) ?? error.message }
      const conclusion = await CancellationScope.nonCancellable(() => concludeMessage(run, interruption))
      if (interruption.state === 'cancelled') throw error
      // Not thrown, so that the runs for what has come in so far are still carried out.
      return { error: interruption.error, ...conclusion, status: 'failed' }
    }
  })
}
