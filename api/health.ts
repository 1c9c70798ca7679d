import { setTimeout as sleep } from 'node:timers/promises'
import type { Hono } from 'hono'
import { Refusal } from '../domain/errors.ts'
import { askTemporal } from './runs/temporal.ts'
import type { ApiServices } from './services.ts'

const WORKFLOW_TASKS = 1
/** A call to Temporal gives up sooner. */
const READY_TIMEOUT_MS = 12_000

async function checkReady(services: ApiServices): Promise<void> {
  const { db, temporal, taskQueue, stopping } = services
  if (stopping.aborted || !services.isWorking()) throw new Refusal('this process is stopping', { status: 503 })
  const request = {
    namespace: temporal.options.namespace,
    taskQueue: { name: taskQueue },
    taskQueueType: WORKFLOW_TASKS,
  }
  const [{ pollers }] = await Promise.all([
    askTemporal(services, () => temporal.workflowService.describeTaskQueue(request)),
    db.nextVersion(),
  ])
  if (pollers.length === 0) throw new Refusal(`no worker has polled the task queue "${taskQueue}"`, { status: 503 })
}

export function addHealthRoutes(app: Pick<Hono, 'get'>, services: ApiServices): void {
  app.get('/healthz', (context) => context.json({ status: 'ok' }))
  app.get('/readyz', async (context) => {
    const timer = new AbortController()
    const tooLate = sleep(READY_TIMEOUT_MS, undefined, { signal: timer.signal }).then(() => {
      throw new Refusal(`ClickHouse has not answered in ${READY_TIMEOUT_MS / 1000} s`, { status: 503 })
    })
    await Promise.race([checkReady(services), tooLate]).finally(() => timer.abort())
    return context.json({ status: 'ready' })
  })
}
