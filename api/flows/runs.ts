import { z } from 'zod'
import { countOutcomes, listOutcomes, type StoredOutcome } from '../../clickhouse/flows/outcomes.ts'
import { resolveFlowRequest } from '../../clickhouse/flows/requests.ts'
import { getRun } from '../../clickhouse/runs/runs.ts'
import { copyFailedTargets, countTargets, saveTargets } from '../../clickhouse/runs/targets.ts'
import { Refusal } from '../../domain/errors.ts'
import { flowRequestSchema, flowRunSchema } from '../../domain/flows/requests.ts'
import { idSchema } from '../../domain/ids.ts'
import { hasEnded, outcomeSchema } from '../../domain/runs/run.ts'
import { formatVersion } from '../../domain/time/instants.ts'
import { decodeCursor, type Page, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'
import { RUN_ROUTE } from '../runs/runs.ts'
import { acceptedSchema, startRun } from '../runs/start.ts'

const outcomeQuerySchema = z.object({
  datasourceId: z.string().optional(),
  status: outcomeSchema.optional(),
  key: z.string().optional().describe('Only outcomes whose flow metadata has this key'),
  value: z.string().optional().describe('... with this value'),
  ...pageQuery(),
})

const outcomeViewSchema = z.object({
  runId: z.string(),
  flowId: z.string(),
  datasourceId: z.string(),
  time: z.string(),
  status: outcomeSchema,
  message: z.string().nullable(),
  metadata: z.record(z.string(), z.string()),
  preview: z.unknown().optional().describe('What a dry run would have stored'),
})

type OutcomeView = z.infer<typeof outcomeViewSchema>

function presentOutcome({ datasource, version, message, preview, ...same }: StoredOutcome): OutcomeView {
  return {
    ...same,
    datasourceId: datasource,
    time: formatVersion(version),
    message: message || null,
    ...(preview && { preview: JSON.parse(preview) }),
  }
}

function addOutcomeRoutes(routes: Routes): void {
  const { db } = routes.services
  const list = async (
    scope: { namespace: string; runId?: string | undefined; flowId?: string | undefined },
    query: z.infer<typeof outcomeQuerySchema>,
  ): Promise<Page<OutcomeView>> => {
    const { datasourceId: datasource, limit, cursor, ...same } = query
    const after = decodeCursor(z.object({ version: z.int().min(0), datasource: z.string() }), cursor)
    const rows = await listOutcomes(db, { ...same, ...scope, datasource, after, limit: limit + 1 })
    return pageOf(rows, {
      limit,
      present: presentOutcome,
      positionOf: ({ version, datasource }) => ({ version, datasource }),
    })
  }
  const common = { method: 'get', role: 'read', response: pageSchema(outcomeViewSchema) } as const

  routes.add(
    {
      ...RUN_ROUTE,
      ...common,
      path: '/v1/runs/{id}/outcomes',
      summary: 'List how a flow run ended on each datasource',
      query: outcomeQuerySchema,
    },
    async ({ namespace, params: { id }, query }) =>
      list({ namespace, runId: (await getRun(db, { namespace, id })).id }, query),
  )

  const query = outcomeQuerySchema.extend({ flowId: z.string().optional(), runId: z.string().optional() })
  routes.add(
    {
      ...common,
      tag: 'Flows',
      path: '/v1/flow-metadata',
      summary: 'Search the outcomes and flow metadata of all runs, newest first',
      query,
    },
    ({ namespace, query: { flowId, runId, ...rest } }) => list({ namespace, flowId, runId }, rest),
  )
}

export function addFlowRunRoutes(routes: Routes): void {
  const { services } = routes
  const { db } = services
  const starting = { method: 'post', role: 'write', status: 202, response: acceptedSchema } as const

  routes.add(
    {
      ...starting,
      tag: 'Flows',
      path: '/v1/flows/{id}/runs',
      summary: 'Run a flow',
      params: z.object({ id: idSchema }),
      body: flowRequestSchema,
    },
    async (call) => {
      const flowId = call.params.id
      const { fields, targets } = await resolveFlowRequest(db, { namespace: call.namespace, flowId }, call.body)
      const run = await startRun(services, call, {
        fields,
        subject: `${flowId} ${fields.datasource ?? ''}`,
        prepare: (run) => saveTargets(db, run, targets),
      })
      return { runId: run.id }
    },
  )

  routes.add(
    {
      ...RUN_ROUTE,
      ...starting,
      path: '/v1/runs/{id}/retry',
      summary: 'Run a flow again where it failed or never got to, or any other run whole',
    },
    async (call) => {
      const earlier = await getRun(db, { namespace: call.namespace, id: call.params.id })
      const { id, kind, status, flowId, datasource } = earlier
      if (!hasEnded(status) || status === 'succeeded' || status === 'stopped') {
        throw new Refusal(`run "${id}" is ${status}; only a failed or cancelled run can be run again`, { status: 409 })
      }
      if (kind === 'tick')
        throw new Refusal(`run "${id}" never began; mend its schedule, and backfill that time`, { status: 409 })
      // The datasources that a filter selected are the run's targets by now, if it got as far as that.
      const targets = kind === 'flow' ? await countTargets(db, earlier) : 0
      const { succeeded, stopped, cancelled } = await countOutcomes(db, earlier)
      if (targets > 0 && succeeded + stopped + cancelled === targets) {
        throw new Refusal(`no datasource of run "${id}" failed; if a run that it started did, retry that one`, {
          status: 409,
        })
      }
      const request = targets > 0 ? { ...flowRunSchema.parse(earlier.request), filter: undefined } : earlier.request
      const fields = { kind, flowId, datasource, request, summary: `Again: ${earlier.summary.replace(/^Again: /, '')}` }
      const run = await startRun(services, call, {
        fields,
        subject: 'again',
        prepare: (run) => copyFailedTargets(db, earlier, run),
      })
      return { runId: run.id }
    },
  )

  addOutcomeRoutes(routes)
}
