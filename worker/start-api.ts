import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import { getRequestListener } from '@hono/node-server'
import { createApi } from '../api/app.ts'
import { createConsole } from '../console/app.tsx'
import { messageOf, Refusal } from '../domain/errors.ts'
import { ensureSavedKey, registerServer } from './local-servers.ts'
import type { Services } from './services.ts'
import type { Shutdown } from './shutdown.ts'

export interface RunningApi {
  url: string
  adminKey: string
  /** Opens the console, signed in. It holds a token, not the key. */
  signInUrl: string
}

const UPLOAD_TIMEOUT_MS = 3_600_000
const KEEP_ALIVE_MS = 75_000
const DRAIN_MS = 10_000

async function drain(server: Server): Promise<void> {
  const timer = setTimeout(() => server.closeAllConnections(), DRAIN_MS)
  const sweep = setInterval(() => server.closeIdleConnections(), 50)
  await new Promise((resolve) => server.close(resolve))
  clearTimeout(timer)
  clearInterval(sweep)
}

export async function startApi(services: Services, shutdown: Shutdown, isWorking: () => boolean): Promise<RunningApi> {
  const { host, port, data, apiKey } = services.settings
  const adminKey = apiKey ?? ensureSavedKey(data)
  const stopping = new AbortController()
  const api = createApi({ ...services, adminKey, isWorking, stopping: stopping.signal })
  const pages = createConsole({ callApi: api.fetch, adminKey, log: services.log })
  api.route('/', pages.app)
  const server = createServer(
    { requestTimeout: UPLOAD_TIMEOUT_MS, keepAliveTimeout: KEEP_ALIVE_MS, maxHeaderSize: 128 * 1024 },
    getRequestListener(api.fetch, { overrideGlobalObjects: false }),
  )
  await once(server.listen(port, host), 'listening').catch((cause: unknown) => {
    throw new Refusal(`Cannot listen on ${host}:${port} (${messageOf(cause)}). Choose another port with --port.`, {
      cause,
    })
  })
  shutdown.add(() => {
    stopping.abort()
    return drain(server)
  })
  const address = server.address()
  const shownHost = ['0.0.0.0', '::'].includes(host) ? '127.0.0.1' : host.replace(/^.*:.*$/, '[$&]')
  const url = `http://${shownHost}:${typeof address === 'object' ? address?.port : port}`
  shutdown.add(registerServer({ url, data, pid: process.pid }))
  return { url, adminKey, signInUrl: url + pages.signInPath }
}
