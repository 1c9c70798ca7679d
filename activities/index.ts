import { aggregationSteps } from './aggregation/index.ts'
import type { WorkerContext } from './context.ts'
import { ingestionSteps } from './ingestion/index.ts'
import { runSteps } from './runs/index.ts'

/** Every activity, by name. The names are part of running workflows' histories, so they never change. */
export function createActivities(context: WorkerContext): object {
  return {
    ...runSteps(context),
    ...ingestionSteps(context),
    ...aggregationSteps(context),
  }
}
