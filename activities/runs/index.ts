import { type Conclusion, endRun } from '../../clickhouse/runs/end-run.ts'
import { getRun, listWaitingChildren, saveRuns } from '../../clickhouse/runs/runs.ts'
import { publishStage, type StageRef } from '../../clickhouse/writes/stage.ts'
import { Refusal } from '../../domain/errors.ts'
import { hasEnded, MAX_CHAIN_DEPTH, type Run, type RunRef, refOf } from '../../domain/runs/run.ts'
import type { WorkerContext } from '../context.ts'

export type { Conclusion, StageRef }

export interface RunSteps {
  /** Fixes the run's version. False if it was cancelled before its workflow existed. */
  beginRun(run: RunRef): Promise<boolean>
  publish(stage: StageRef): Promise<void>
  nextChildren(run: RunRef, after: Pick<RunRef, 'countdown' | 'id'> | null, limit: number): Promise<RunRef[]>
  endRun(run: RunRef, conclusion: Conclusion): Promise<Pick<Run, 'status' | 'error'>>
}

export function runSteps(context: WorkerContext): RunSteps {
  const { db } = context
  return {
    async beginRun(ref): Promise<boolean> {
      const [run, version] = await Promise.all([getRun(db, ref), db.nextVersion()])
      if (hasEnded(run.status)) return false
      if (run.depth > MAX_CHAIN_DEPTH) {
        throw new Refusal(`the chain of runs is past the depth limit of ${MAX_CHAIN_DEPTH}; look for a loop`)
      }
      if (run.version === 0) await saveRuns(db, [{ ...run, status: 'running', version }])
      return true
    },
    publish: (stage) => publishStage(context, stage),
    nextChildren: async (run, after, limit) => (await listWaitingChildren(db, run, { after, limit })).map(refOf),
    async endRun(ref, conclusion): Promise<Pick<Run, 'status' | 'error'>> {
      const { status, error } = await endRun(db, await getRun(db, ref), conclusion)
      return { status, error }
    },
  }
}
