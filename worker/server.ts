import { setFlagsFromString } from 'node:v8'
import { Refusal } from '../domain/errors.ts'
import { startBroker } from './events/broker.ts'
import { startEvents } from './events/start-events.ts'
import { createLog } from './log.ts'
import { startMetrics } from './metrics.ts'
import { openServices, type Startup } from './services.ts'
import { Shutdown } from './shutdown.ts'
import { type RunningApi, startApi } from './start-api.ts'
import { startWorker } from './start-worker.ts'

export type ServerOptions = Pick<Startup, 'role' | 'settings' | 'announce'>

export interface RunningServer {
  api: RunningApi | undefined
  temporalAddress: string | undefined
  temporalUiUrl: string | undefined
  /** Of the embedded broker. */
  mqttUrl: string | undefined
  metricsUrl: string | undefined
  /** Resolves with the cause if the process can no longer do its work. */
  failed: Promise<unknown>
  /** Finishes the requests and activities under way, and stops all that was started. */
  stop(): Promise<void>
}

export async function startServer({ role, settings, announce }: ServerOptions): Promise<RunningServer> {
  if (role !== 'serve' && !(settings.clickhouseUrl && settings.temporalAddress)) {
    throw new Refusal(
      `"meterloom ${role}" needs CLICKHOUSE_URL and TEMPORAL_ADDRESS; "meterloom serve" runs without them`,
    )
  }
  // V8 counts typed arrays against a limit that it keeps just above the size of the heap, so that a server which has
  // been idle would collect its whole heap twice during one aggregation.
  setFlagsFromString('--heap-growing-percent=200')
  const log = createLog(settings.logLevel)
  const shutdown = new Shutdown()
  try {
    const services = await openServices({ role, settings, log, shutdown, announce })
    const mqttUrl = role === 'worker' ? undefined : await startBroker(services, shutdown)
    const worker = role === 'api' ? undefined : await startWorker(services, shutdown)
    const events = worker && (await startEvents(services, shutdown))
    const api = role === 'worker' ? undefined : await startApi(services, shutdown, worker)
    const metricsUrl = await startMetrics(services, shutdown)
    const failed = new Promise((resolve) => Promise.all([worker?.ended, events?.ended]).catch(resolve))
    const { temporalConfig, temporalUiUrl } = services
    return {
      api,
      mqttUrl,
      metricsUrl,
      temporalAddress: temporalConfig.connectionOptions.address,
      temporalUiUrl,
      failed,
      stop: () => shutdown.run(),
    }
  } catch (error) {
    await shutdown.run().catch((cause: unknown) => log.error({ err: cause }, 'Could not stop cleanly'))
    throw error
  }
}
