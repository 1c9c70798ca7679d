import { WorkflowExecutionAlreadyStartedError } from '@temporalio/common'
import type { ScheduleSteps } from '../../activities/schedules/index.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { runChild } from '../runs/children.ts'
import { carryOut } from '../runs/lifecycle.ts'
import { quickSteps } from '../steps.ts'
import { firedAt } from './fired-at.ts'

const { recordTick, countBackfill, recordBackfillTick } = quickSteps<ScheduleSteps>()

/** What a Temporal Schedule starts. It lasts as long as the run, so that the overlap policy applies to that. */
export async function scheduleTick(namespace: string, scheduleId: string): Promise<void> {
  const run = await recordTick(namespace, scheduleId, firedAt())
  try {
    if (run) await runChild(run)
  } catch (error) {
    // The first firing of a repeated time still has the run, which is waiting out its countdown.
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error
  }
}

/** Runs a schedule for past ticks, oldest first and one at a time. */
export async function backfill(ref: RunRef): Promise<void> {
  await carryOut(ref, async (run) => {
    const ticks = await countBackfill(run)
    for (let position = 0; position < ticks; position++) {
      const child = await recordBackfillTick(run, position)
      if (child) await runChild(child)
    }
    return { result: { ticks } }
  })
}
