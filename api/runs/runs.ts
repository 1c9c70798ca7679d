import { WorkflowNotFoundError } from '@temporalio/client'
import { z } from 'zod'
import { endRun } from '../../clickhouse/runs/end-run.ts'
import { getRun, listRuns } from '../../clickhouse/runs/runs.ts'
import { hasEnded, type Run, runStatusSchema } from '../../domain/runs/run.ts'
import { runSummarySchema } from '../../domain/runs/summary.ts'
import { workflowIdOf } from '../../domain/runs/workflow-options.ts'
import { authorOf } from '../../domain/schedules/schedule.ts'
import { decodeCursor, flagSchema, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'
import type { ApiServices } from '../services.ts'
import { presentRun, runViewSchema, summarizeRun } from './present.ts'
import { askTemporal } from './temporal.ts'
import { waitForRun } from './wait.ts'

const MAX_WAIT_SECONDS = 3600
const CANCEL_WAIT_SECONDS = 2

export const RUN_ROUTE = { tag: 'Runs', path: '/v1/runs/{id}', params: z.object({ id: z.string().max(512) }) }

const listSchema = z.object({
  kind: z.string().optional(),
  status: runStatusSchema.optional(),
  flowId: z.string().optional(),
  datasourceId: z.string().optional().describe('Only runs on this single datasource'),
  parentId: z.string().optional(),
  scheduleId: z.string().optional(),
  topLevel: flagSchema.describe('Only runs that no other run started'),
  ...pageQuery(),
})

async function cancelWorkflow(services: ApiServices, run: Run): Promise<boolean> {
  try {
    await askTemporal(services, () => services.temporal.workflow.getHandle(workflowIdOf(run)).cancel())
    return true
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return false
    throw error
  }
}

async function cancel(services: ApiServices, run: Run): Promise<void> {
  if (hasEnded(run.status) || (await cancelWorkflow(services, run))) return
  // A chained run has no workflow until its turn comes, which may be at this very moment.
  await endRun(services.db, await getRun(services.db, run), { status: 'cancelled' })
  await cancelWorkflow(services, run)
}

export function addRunRoutes(routes: Routes): void {
  const { services } = routes
  const { db } = services
  const wait = z.coerce
    .number()
    .min(0)
    .default(0)
    .describe(`Hold the answer until the run ends, for at most this many seconds (up to ${MAX_WAIT_SECONDS})`)

  routes.add(
    {
      ...RUN_ROUTE,
      method: 'get',
      role: 'read',
      summary: 'Get a run',
      query: z.object({ wait }),
      response: runViewSchema,
    },
    async ({ namespace, params: { id }, query, request }) => {
      const run = await getRun(db, { namespace, id })
      const seconds = Math.min(query.wait, MAX_WAIT_SECONDS)
      return presentRun(services, seconds > 0 ? await waitForRun(services, run, seconds, request.signal) : run)
    },
  )

  routes.add(
    {
      tag: 'Runs',
      method: 'get',
      path: '/v1/runs',
      role: 'read',
      summary: 'List runs, newest first',
      query: listSchema,
      response: pageSchema(runSummarySchema),
    },
    async ({
      namespace,
      query: { status, datasourceId: datasource, topLevel, scheduleId, limit, cursor, ...same },
    }) => {
      const before = decodeCursor(z.object({ createdAt: z.int(), id: z.string() }), cursor)
      const parentId = same.parentId ?? (topLevel ? '' : undefined)
      const runs = await listRuns(db, {
        ...same,
        namespace,
        parentId,
        datasource,
        createdBy: scheduleId && authorOf(scheduleId),
        statuses: status && [status],
        before,
        limit: limit + 1,
      })
      return pageOf(runs, {
        limit,
        present: (run) => summarizeRun(services, run),
        positionOf: ({ createdAt, id }) => ({ createdAt, id }),
      })
    },
  )

  routes.add(
    {
      ...RUN_ROUTE,
      method: 'post',
      path: '/v1/runs/{id}/cancel',
      role: 'write',
      summary: 'Cancel a run and those that it started; one that has ended stays as it is',
      response: runViewSchema,
    },
    async ({ namespace, params: { id }, request }) => {
      await cancel(services, await getRun(db, { namespace, id }))
      return presentRun(
        services,
        await waitForRun(services, await getRun(db, { namespace, id }), CANCEL_WAIT_SECONDS, request.signal),
      )
    },
  )
}
