import { createServer, type Server } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { getRequestListener } from '@hono/node-server'
import { createApi } from '../api/app.ts'
import { limitRequests } from '../api/http/overload.ts'
import { measureRequests } from '../api/metrics.ts'
import { createMissingTimers } from '../api/schedules/all-timers.ts'
import type { ApiServices } from '../api/services.ts'
import { createConsole } from '../console/app.tsx'
import { ensureSavedKey, registerServer } from './local-servers.ts'
import { listen } from './ports.ts'
import type { Services } from './services.ts'
import type { Shutdown } from './shutdown.ts'
import type { RunningWorker } from './start-worker.ts'

export interface RunningApi {
  url: string
  adminKey: string
  /** Opens the console, signed in. It holds a token, not the key. */
  signInUrl: string
}

const UPLOAD_TIMEOUT_MS = 3_600_000
const KEEP_ALIVE_MS = 75_000
const DRAIN_MS = 10_000
const TIMER_RETRY_MS = 30_000

async function drain(server: Server): Promise<void> {
  const timer = setTimeout(() => server.closeAllConnections(), DRAIN_MS)
  const sweep = setInterval(() => server.closeIdleConnections(), 50)
  await new Promise((resolve) => server.close(resolve))
  clearTimeout(timer)
  clearInterval(sweep)
}

/** After a restore, or on a new Temporal, schedules are stored that Temporal does not know. */
async function restoreTimers(services: ApiServices): Promise<void> {
  while (!services.stopping.aborted) {
    try {
      return await createMissingTimers(services)
    } catch (error) {
      if (!services.stopping.aborted) services.log.warn({ err: error }, 'Could not check the schedules; trying again')
      await sleep(TIMER_RETRY_MS, undefined, { ref: false })
    }
  }
}

export async function startApi(
  services: Services,
  shutdown: Shutdown,
  worker: RunningWorker | undefined,
): Promise<RunningApi> {
  const { host, port, data, apiKey, maxRequests } = services.settings
  const adminKey = apiKey ?? ensureSavedKey(data)
  const stopping = new AbortController()
  const isWorking = (): boolean => worker?.isRunning() ?? true
  const apiServices = { ...services, adminKey, isWorking, eagerClient: worker?.client, stopping: stopping.signal }
  const api = createApi(apiServices, [measureRequests(services.metrics), limitRequests(maxRequests, services.metrics)])
  const pages = createConsole({ callApi: api.fetch, adminKey, log: services.log })
  api.route('/', pages.app)
  const server = createServer(
    { requestTimeout: UPLOAD_TIMEOUT_MS, keepAliveTimeout: KEEP_ALIVE_MS, maxHeaderSize: 128 * 1024 },
    getRequestListener(api.fetch, { overrideGlobalObjects: false }),
  )
  const url = await listen(server, { host, port, setting: '--port' })
  shutdown.add(() => {
    stopping.abort()
    return drain(server)
  })
  void restoreTimers(apiServices)
  shutdown.add(registerServer({ url, data, pid: process.pid }))
  return { url, adminKey, signInUrl: url + pages.signInPath }
}
