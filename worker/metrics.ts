import { createServer } from 'node:http'
import type { ActivityInterceptorsFactory } from '@temporalio/worker'
import { Counter, collectDefaultMetrics, Gauge, Histogram, type Registry } from 'prom-client'
import type { Run } from '../domain/runs/run.ts'
import { listen } from './ports.ts'
import type { Services } from './services.ts'
import type { Shutdown } from './shutdown.ts'

const SECONDS = [0.01, 0.1, 1, 10, 60, 600, 3600]

/** Gives the function that logs and counts the end of a run. */
export function observeRuns({ log, metrics }: Services): (run: Run) => void {
  const durations = new Histogram({
    name: 'meterloom_run_seconds',
    help: 'Runs that ended in this process, by the time since they were requested',
    labelNames: ['kind', 'status'],
    buckets: SECONDS,
    registers: [metrics],
  })
  return ({ namespace, id: runId, parentId, kind, status, error, createdAt }) => {
    const seconds = (Date.now() - createdAt) / 1000
    durations.observe({ kind, status }, seconds)
    const fields = { namespace, runId, parentId, kind, status, error, seconds }
    log[status === 'failed' ? 'warn' : 'info'](fields, 'A run ended')
  }
}

export function measureActivities(metrics: Registry): ActivityInterceptorsFactory {
  const common = { labelNames: ['activity'], registers: [metrics] }
  const durations = new Histogram({
    ...common,
    name: 'meterloom_activity_seconds',
    help: 'Attempts of activities, by duration',
    buckets: SECONDS,
  })
  const failures = new Counter({ ...common, name: 'meterloom_activity_failures_total', help: 'Attempts that failed' })
  const running = new Gauge({ ...common, name: 'meterloom_activities_running', help: 'Attempts under way' })
  return ({ info }) => ({
    inbound: {
      async execute(input, next): Promise<unknown> {
        const labels = { activity: info.activityType }
        const stopTimer = durations.startTimer(labels)
        running.inc(labels)
        try {
          return await next(input)
        } catch (error) {
          failures.inc(labels)
          throw error
        } finally {
          running.dec(labels)
          stopTimer()
        }
      },
    },
  })
}

/** Adds the figures of the process and, where a port is set, serves all metrics there. Returns that URL. */
export async function startMetrics({ metrics, settings }: Services, shutdown: Shutdown): Promise<string | undefined> {
  collectDefaultMetrics({ register: metrics, eventLoopMonitoringPrecision: 100 })
  const { host, metricsPort: port } = settings
  if (port === undefined) return undefined
  const server = createServer(async ({ url = '' }, response) => {
    const [path] = url.split('?')
    if (path === '/healthz') response.setHeader('Content-Type', 'application/json').end('{"status":"ok"}')
    else if (path === '/metrics') response.setHeader('Content-Type', metrics.contentType).end(await metrics.metrics())
    else response.writeHead(404).end()
  })
  const url = await listen(server, { host, port, setting: 'METERLOOM_METRICS_PORT' })
  shutdown.add(() => server.close().closeAllConnections())
  return `${url}/metrics`
}
