import { WorkflowExecutionAlreadyStartedError } from '@temporalio/common'
import { sleep } from '@temporalio/workflow'

const LONGEST_WAIT_MS = 30_000

/** Starts a child workflow whose id is a lock, waiting for as long as another workflow holds that id. */
export async function exclusively<Result>(executeChild: () => Promise<Result>): Promise<Result> {
  for (let wait = 1000; ; wait = Math.min(wait * 1.2, LONGEST_WAIT_MS)) {
    try {
      return await executeChild()
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error
    }
    await sleep(wait, { summary: 'Waiting for another run to finish' })
  }
}
