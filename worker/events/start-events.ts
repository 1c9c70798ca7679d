import { NativeConnection, Worker } from '@temporalio/worker'
import { eventSteps } from '../../activities/events/index.ts'
import { activityInterceptors } from '../../activities/interceptor.ts'
import { listBusyNamespaces } from '../../clickhouse/events/commits.ts'
import { BRIDGE, ENGINE, eventQueueOf } from '../../domain/events/engine.ts'
import type { Services } from '../services.ts'
import type { Shutdown } from '../shutdown.ts'
import { QueueReader } from './queue-reader.ts'

const SWEEP_MS = 60_000
const QUEUE_CHECK_MS = 5000
const MAX_ENGINES = 1000

/** Starts whatever ought to be running: a process can die between storing a message and starting its engine. */
async function sweep({ db, events, settings }: Services, replace: boolean): Promise<void> {
  const { broker } = settings.events
  if (broker) await events.engines.start(BRIDGE, broker.namespace, replace)
  for (const namespace of await listBusyNamespaces(db)) await events.engines.start(ENGINE, namespace, replace)
}

/** Runs engines and the bridge in this process. `ended` rejects if their worker stops on a fault. */
export async function startEvents(services: Services, shutdown: Shutdown): Promise<{ ended: Promise<void> }> {
  const { db, events, log, settings, temporalConfig, taskQueue } = services
  const stopping = { engines: new AbortController(), bridge: new AbortController() }
  const engines = new Set<Promise<unknown>>()
  const connection = await NativeConnection.connect(temporalConfig.connectionOptions)
  shutdown.add(() => connection.close())
  const worker = await Worker.create({
    connection,
    namespace: temporalConfig.namespace ?? 'default',
    taskQueue: eventQueueOf(taskQueue),
    activities: eventSteps(services, {
      broker: settings.events.broker,
      stopping: { engines: stopping.engines.signal, bridge: stopping.bridge.signal },
      engines,
    }),
    interceptors: { activity: [activityInterceptors] },
    maxHeartbeatThrottleInterval: '2 s',
    maxConcurrentActivityTaskExecutions: MAX_ENGINES,
    shutdownGraceTime: '10 s',
  })
  events.queues = new QueueReader(services, settings.events.queues)
  const since = await db.nextVersion()
  // An embedded Temporal has had no worker but this process's last life.
  const isAlone = !settings.temporalAddress
  const warn = (error: unknown): void => log.warn({ err: error }, 'Could not check that event rules are running')
  await sweep(services, isAlone).catch(warn)
  const ended = worker.run()
  const timers = [setInterval(() => sweep(services, false).catch(warn), SWEEP_MS)]
  if (settings.clickhouseUrl) timers.push(setInterval(() => events.queues?.refresh(), QUEUE_CHECK_MS))
  shutdown.add(async () => {
    for (const timer of timers) clearInterval(timer)
    await events.queues?.close()
    if (worker.getState() === 'RUNNING') worker.shutdown()
    stopping.engines.abort()
    await Promise.allSettled(engines)
    stopping.bridge.abort()
    await ended
  })
  await Promise.all([events.queues?.refresh(), events.subscribed(isAlone ? since : 0)])
  return { ended }
}
