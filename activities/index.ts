import { aggregationSteps } from './aggregation/index.ts'
import type { WorkerContext } from './context.ts'
import { flowSteps } from './flows/index.ts'
import { ingestionSteps } from './ingestion/index.ts'
import { messageSteps } from './messages/index.ts'
import { catalogSteps } from './paths/index.ts'
import { BegunRuns } from './runs/begun-runs.ts'
import { runSteps } from './runs/index.ts'
import { scheduleSteps } from './schedules/index.ts'
import { upkeepSteps } from './upkeep/index.ts'

/** Every activity, by name. The names are part of running workflows' histories, so they never change. */
export function createActivities(shared: Omit<WorkerContext, 'runs'>): object {
  const context = { ...shared, runs: new BegunRuns(shared.db) }
  return {
    ...runSteps(context),
    ...ingestionSteps(context),
    ...flowSteps(context),
    ...aggregationSteps(context),
    ...scheduleSteps(context),
    ...catalogSteps(context),
    ...upkeepSteps(context),
    ...messageSteps(context),
  }
}
