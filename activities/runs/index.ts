import { type Conclusion, endRun } from '../../clickhouse/runs/end-run.ts'
import { countChildren, getRun, listWaitingChildren, saveRuns } from '../../clickhouse/runs/runs.ts'
import { dropStages, publishStage, type StageRef } from '../../clickhouse/writes/stage.ts'
import { Refusal } from '../../domain/errors.ts'
import { hasEnded, MAX_CHAIN_DEPTH, type Run, type RunRef, refOf } from '../../domain/runs/run.ts'
import type { WorkerContext } from '../context.ts'

export type { Conclusion, StageRef }

export type Ending = Pick<Run, 'status' | 'error'>

export interface RunSteps {
  /** Takes the run's version. Null if it was cancelled before its workflow existed. */
  beginRun(run: RunRef): Promise<number | null>
  publish(stage: StageRef): Promise<void>
  nextChildren(run: RunRef, after: Pick<RunRef, 'countdown' | 'id'> | null, limit: number): Promise<RunRef[]>
  /** Ends the run, unless it has published runs that are still to be carried out; then it gives null. */
  endRunIfDone(run: RunRef, conclusion: Conclusion): Promise<Ending | null>
  endRun(run: RunRef, conclusion: Conclusion): Promise<Ending>
}

export function runSteps(context: WorkerContext): RunSteps {
  const { db, runs } = context
  const load = async (ref: RunRef): Promise<Run> => ({ ...(await getRun(db, ref)), version: ref.version ?? 0 })
  const endingOf = (run: Run): Ending => {
    context.onRunEnded(run)
    context.endings.announce(run)
    return { status: run.status, error: run.error }
  }
  return {
    async beginRun(ref): Promise<number | null> {
      const [run, version] = await Promise.all([getRun(db, ref), db.nextVersion()])
      if (hasEnded(run.status)) return null
      if (run.depth > MAX_CHAIN_DEPTH) {
        throw new Refusal(`the chain of runs is past the depth limit of ${MAX_CHAIN_DEPTH}; look for a loop`)
      }
      if (run.status === 'scheduled') await saveRuns(db, [{ ...run, status: 'running', version }])
      runs.keep(run)
      return version
    },
    publish: (stage) => publishStage(context, stage),
    nextChildren: async (run, after, limit) => (await listWaitingChildren(db, run, { after, limit })).map(refOf),
    async endRunIfDone(ref, conclusion): Promise<Ending | null> {
      const [run, children] = await Promise.all([load(ref), conclusion.isChildless ? [] : countChildren(db, ref)])
      const waiting = children.some(({ status }) => status === 'scheduled')
      const ending = waiting ? null : endingOf(await endRun(db, run, conclusion, children))
      dropStages(db, ref).catch(() => undefined)
      return ending
    },
    endRun: async (ref, conclusion) => endingOf(await endRun(db, await load(ref), conclusion)),
  }
}
