import type { RunRef } from '../../domain/runs/run.ts'
import type { WorkerContext } from '../context.ts'
import { computeGroups, type PageResult } from './compute-groups.ts'
import { defineAggregation } from './define.ts'
import { type Plan, stagePlan } from './plan-groups.ts'
import { planLiveRuns } from './plan-live-runs.ts'

export interface AggregationSteps {
  /** Stores the aggregation, and records a run for each aggregation that has to be computed before it, in order. */
  defineAggregation(run: RunRef): Promise<{ template: string; members: RunRef[] }>
  planGroups(run: RunRef): Promise<Plan>
  computeGroups(run: RunRef, plan: Plan, page: number): Promise<PageResult>
  /** Records a run for each live aggregation that the changes affect, members first. `round` makes their ids. */
  planLiveRuns(namespace: string, batches: string[], round: string): Promise<RunRef[]>
}

export function aggregationSteps(context: WorkerContext): AggregationSteps {
  const { db, runs } = context
  return {
    defineAggregation: async (run) => defineAggregation(context, await runs.get(run)),
    planGroups: async (run) => stagePlan(db, await runs.get(run)),
    computeGroups: async (run, plan, page) => computeGroups(db, await runs.get(run), plan, page),
    planLiveRuns: (namespace, batches, round) => planLiveRuns(db, { namespace, batches, round }),
  }
}
