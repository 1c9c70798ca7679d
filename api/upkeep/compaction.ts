import { z } from 'zod'
import type { Run } from '../../domain/runs/run.ts'
import type { Call, Routes } from '../http/routes.ts'
import { acceptedSchema, startRun } from '../runs/start.ts'
import type { ApiServices } from '../services.ts'

export function startCompaction(services: ApiServices, call: Call, full: boolean): Promise<Run> {
  const summary = full ? 'Compact and rewrite the readings' : 'Compact the readings'
  return startRun(services, call, { fields: { kind: 'compaction', summary, request: { full } }, subject: '' })
}

export function addCompactionRoute(routes: Routes): void {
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
