import { fileURLToPath } from 'node:url'
import { Client } from '@temporalio/client'
import { NativeConnection, Worker } from '@temporalio/worker'
import { createActivities } from '../activities/index.ts'
import { activityInterceptors } from '../activities/interceptor.ts'
import { clearAbandonedScratch } from '../formats/scratch.ts'
import { RuleSandbox } from '../sandbox/flows/pool.ts'
import { installTemporalRuntime } from './log.ts'
import { measureActivities, observeRuns } from './metrics.ts'
import type { Services } from './services.ts'
import type { Shutdown } from './shutdown.ts'
import { startUpkeep } from './upkeep.ts'

export const WORKFLOW_BUNDLE = fileURLToPath(new URL('../workflows.bundle.js', import.meta.url))

export interface RunningWorker {
  isRunning(): boolean
  /** Shares the worker's connection. */
  client: Client
  /** Rejects if the worker stops on a fault. */
  ended: Promise<void>
}

export async function startWorker(services: Services, shutdown: Shutdown): Promise<RunningWorker> {
  const { settings, temporalConfig, taskQueue } = services
  const { namespace = 'default' } = temporalConfig
  installTemporalRuntime(services.log)
  await clearAbandonedScratch()
  const sandbox = new RuleSandbox(settings.rules)
  shutdown.add(() => sandbox.close())
  const connection = await NativeConnection.connect(temporalConfig.connectionOptions)
  shutdown.add(() => connection.close())
  const worker = await Worker.create({
    connection,
    namespace,
    taskQueue,
    workflowBundle: { codePath: WORKFLOW_BUNDLE },
    activities: createActivities({ ...services, sandbox, onRunEnded: observeRuns(services) }),
    interceptors: { activity: [measureActivities(services.metrics), activityInterceptors] },
    // A cancellation reaches an activity only in the answer to a heartbeat.
    maxHeartbeatThrottleInterval: '1 s',
    // How long the workflows of a dead worker wait before another takes them.
    stickyQueueScheduleToStartTimeout: '2 s',
    maxConcurrentActivityTaskExecutions: 64,
    maxCachedWorkflows: 500,
    // What is still running then is cancelled, and done again after the next start.
    shutdownGraceTime: '10 s',
  })
  const ended = worker.run()
  const isRunning = (): boolean => worker.getState() === 'RUNNING'
  shutdown.add(async () => {
    if (isRunning()) worker.shutdown()
    await ended
  })
  await startUpkeep(services)
  return { isRunning, ended, client: new Client({ connection, namespace }) }
}
