import { setTimeout as sleep } from 'node:timers/promises'
import { WorkflowFailedError } from '@temporalio/client'
import { endRun } from '../../clickhouse/runs/end-run.ts'
import { getRun } from '../../clickhouse/runs/runs.ts'
import { messageOf } from '../../domain/errors.ts'
import { hasEnded, type Run } from '../../domain/runs/run.ts'
import { workflowIdOf } from '../../domain/runs/workflow-options.ts'
import type { ApiServices } from '../services.ts'

const POLL_MS = 250

/** Waits for the run's workflow to close. Gives its failure or null; undefined if there is none yet, or no answer. */
async function awaitWorkflow(
  { temporal }: ApiServices,
  run: Run,
  signal: AbortSignal,
): Promise<Error | null | undefined> {
  try {
    await temporal.withAbortSignal(signal, () => temporal.workflow.getHandle(workflowIdOf(run)).result())
    return null
  } catch (error) {
    return error instanceof WorkflowFailedError ? error : undefined
  }
}

/** The run once it has ended, or as it is after `seconds`, or when the client leaves or the server stops. */
export async function waitForRun(
  services: ApiServices,
  first: Run,
  seconds: number,
  leaving: AbortSignal,
): Promise<Run> {
  const { db, stopping, endings } = services
  const patience = new AbortController()
  const { signal } = patience
  const giveUp = (): void => patience.abort()
  const timer = setTimeout(giveUp, seconds * 1000)
  for (const other of [stopping, leaving]) other.addEventListener('abort', giveUp, { signal })
  let run = first
  let announced: Run | undefined
  const stopListening = endings.listen(run, (ended) => {
    announced = ended
    giveUp()
  })
  try {
    while (!hasEnded(run.status) && !signal.aborted && !stopping.aborted) {
      const failure = await awaitWorkflow(services, run, signal)
      if (failure === undefined) await sleep(POLL_MS, undefined, { signal }).catch(() => undefined)
      run = announced ?? (await getRun(db, run))
      // A workflow that is terminated in Temporal has no chance to record its end.
      if (failure !== undefined)
        run = await endRun(db, run, { status: 'failed', error: messageOf(failure ?? 'its workflow ended') })
    }
    return announced ?? run
  } finally {
    clearTimeout(timer)
    stopListening()
    giveUp()
  }
}
