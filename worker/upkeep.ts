import type { Services } from './services.ts'
import { DEFAULT_TASK_QUEUE } from './settings.ts'

/** Starts the upkeep unless it is running. Installations that share a Temporal namespace each have their own. */
export async function startUpkeep({ temporal, taskQueue }: Services): Promise<void> {
  await temporal.workflow.start('upkeep', {
    workflowId: taskQueue === DEFAULT_TASK_QUEUE ? 'upkeep' : `upkeep/${taskQueue}`,
    workflowIdConflictPolicy: 'USE_EXISTING',
    taskQueue,
    staticSummary: 'Compaction, TTLs and runs that have lost their workflow',
  })
}
