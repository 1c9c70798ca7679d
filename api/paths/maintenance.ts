import { z } from 'zod'
import { Refusal } from '../../domain/errors.ts'
import { hasEnded, type Run } from '../../domain/runs/run.ts'
import type { Call, Routes } from '../http/routes.ts'
import { acceptedSchema, startRun } from '../runs/start.ts'
import { waitForRun } from '../runs/wait.ts'
import type { ApiServices } from '../services.ts'
import { PATIENCE_MS } from './lock.ts'
import type { Session } from './session.ts'

function startCompaction(services: ApiServices, call: Call, full: boolean): Promise<Run> {
  const summary = full ? 'Compact and rewrite the readings' : 'Compact the readings'
  return startRun(services, call, { fields: { kind: 'compaction', summary, request: { full } }, subject: '' })
}

/** MERGE: a compaction that is waited for. */
export async function merge(session: Session, full: boolean): Promise<Run> {
  const { services, request } = session
  const run = await waitForRun(
    services,
    await startCompaction(services, session, full),
    PATIENCE_MS / 1000,
    request.signal,
  )
  if (!hasEnded(run.status))
    throw new Refusal(`the merge has not finished yet; it goes on as the run ${run.id}`, { status: 503 })
  if (run.status !== 'succeeded')
    throw new Refusal(`the run ${run.id} ${run.status}: ${run.error ?? ''}`, { status: 409 })
  return run
}

export function addMaintenanceRoutes(routes: Routes): void {
  routes.add(
    {
      method: 'post',
      path: '/v1/maintenance/compact',
      tag: 'Maintenance',
      summary: "Compact the namespace's readings, and free the disk of those that have expired",
      role: 'admin',
      body: z.strictObject({
        full: z.boolean().default(false).describe("Also merge ClickHouse's parts, one month at a time"),
      }),
      response: acceptedSchema,
      status: 202,
    },
    async (call) => ({ runId: (await startCompaction(routes.services, call, call.body.full)).id }),
  )
}
