import { readNote } from '../../clickhouse/writes/stage.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import type { WorkerContext } from '../context.ts'
import { computeGroups, type PageResult } from './compute-groups.ts'
import { defineAggregation } from './define.ts'
import { type Plan, type PlanPage, stagePlan } from './plan-groups.ts'
import { planLiveRuns } from './plan-live-runs.ts'

export interface AggregationSteps {
  /** Stores the aggregation, and records a run for each aggregation that has to be computed before it, in order. */
  defineAggregation(run: RunRef): Promise<{ template: string; members: RunRef[] }>
  /** A plan of a single page is computed at once. */
  planGroups(run: RunRef): Promise<{ plan: Plan; computed: PageResult | null }>
  computeGroups(run: RunRef, plan: Plan, page: number): Promise<PageResult>
  /** Records a run for each live aggregation that the changes affect, members first. `round` makes their ids. */
  planLiveRuns(namespace: string, batches: string[], round: string): Promise<RunRef[]>
}

export function aggregationSteps(context: WorkerContext): AggregationSteps {
  const { db, runs } = context
  return {
    defineAggregation: async (run) => defineAggregation(context, await runs.get(run)),
    async planGroups(ref): Promise<{ plan: Plan; computed: PageResult | null }> {
      const run = await runs.get(ref)
      const { plan, onlyPage } = await stagePlan(db, run)
      return { plan, computed: onlyPage ? await computeGroups(db, run, plan, onlyPage) : null }
    },
    computeGroups: async (run, plan, page) =>
      computeGroups(db, await runs.get(run), plan, await readNote<PlanPage>(db, plan.stage, page)),
    planLiveRuns: (namespace, batches, round) => planLiveRuns(db, { namespace, batches, round }),
  }
}
