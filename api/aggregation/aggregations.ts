import { z } from 'zod'
import { orderDependencies } from '../../clickhouse/aggregation/dependencies.ts'
import { planGroups } from '../../clickhouse/aggregation/plan.ts'
import { resolveAggregationRequest, resolveAggregationRun } from '../../clickhouse/aggregation/requests.ts'
import { getDefinition, listDefinitions } from '../../clickhouse/definitions/definitions.ts'
import { beginChanges, commit } from '../../clickhouse/writes/commit.ts'
import { type Aggregation, effectiveRange } from '../../domain/aggregation/aggregation.ts'
import { type AggregationRequest, aggregationRequestSchema, PLACEHOLDER } from '../../domain/aggregation/request.ts'
import type { Definition } from '../../domain/definitions.ts'
import { idSchema } from '../../domain/ids.ts'
import { AGGREGATIONS } from '../../domain/kinds.ts'
import { formatVersion } from '../../domain/time/instants.ts'
import { decodeCursor, flagSchema, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Call, Routes } from '../http/routes.ts'
import { acceptedSchema, startRun } from '../runs/start.ts'
import type { ApiServices } from '../services.ts'

const tag = 'Aggregations'

const dryRunSchema = z.object({
  groups: z.array(z.object({ id: z.string(), values: z.array(z.string()), memberCount: z.int(), exists: z.boolean() })),
  removed: z.array(z.string()).describe('Groups of earlier runs that no longer have a member'),
})

const viewSchema = z.object({
  id: z.string(),
  vds_filter: z.string(),
  channel_list: z.array(z.string()),
  vds_id_template: z.string(),
  group_by: z.array(z.string()),
  flow_id: z.string().nullable(),
  live: z.boolean(),
  updatedAt: z.string(),
})

function present({ id, version, body }: Definition<Aggregation>): z.infer<typeof viewSchema> {
  const { filter, channels, template, groupBy, flowId, live } = body
  return {
    id,
    vds_filter: filter,
    channel_list: channels,
    vds_id_template: template,
    group_by: groupBy,
    flow_id: flowId,
    live: live !== null,
    updatedAt: formatVersion(version),
  }
}

async function dryRun(
  { db }: ApiServices,
  namespace: string,
  request: AggregationRequest,
): Promise<z.infer<typeof dryRunSchema>> {
  const run = await resolveAggregationRequest(db, namespace, request)
  const { aggregation } = run
  await orderDependencies(db, namespace, aggregation)
  const planned = await planGroups(db, { namespace, aggregation, range: effectiveRange(run) })
  const groups = planned
    .sort((a, b) => (a.id < b.id ? -1 : 1))
    .map((group) => ({ ...group, exists: group.existing?.deleted === false }))
  const single = aggregation.groupBy.length === 0
  return {
    groups: groups
      .filter(({ membersInRange }) => single || membersInRange > 0)
      .map(({ id, values, membersInRange, exists }) => ({ id, values, memberCount: membersInRange, exists })),
    removed: groups.filter(({ members, exists }) => !single && exists && members === 0).map(({ id }) => id),
  }
}

export async function requestAggregation(
  services: ApiServices,
  call: Call,
  request: AggregationRequest,
): Promise<{ runId: string } | Response> {
  if (request.dryRun) return Response.json(await dryRun(services, call.namespace, request))
  // A live aggregation outlasts its run, so one that would be refused must not come to be defined.
  if (request.live) await dryRun(services, call.namespace, request)
  const fields = await resolveAggregationRun(services.db, call.namespace, request)
  return {
    runId: (await startRun(services, call, { fields, subject: request.vds_id_template.replace(PLACEHOLDER, '') })).id,
  }
}

export function addAggregationRoutes(routes: Routes): void {
  const { services } = routes
  const { db } = services
  const one = { tag, path: '/v1/aggregations/{id}', params: z.object({ id: idSchema }) }

  const summary = 'Aggregate into virtual datasources; a dry run answers 200 with the groups'
  const response = z.union([acceptedSchema, dryRunSchema])
  routes.add(
    {
      tag,
      method: 'post',
      path: '/v1/aggregations',
      role: 'write',
      summary,
      query: z.object({ dryRun: flagSchema }),
      body: aggregationRequestSchema,
      status: 202,
      response,
    },
    (call) => requestAggregation(services, call, { ...call.body, dryRun: call.body.dryRun || call.query.dryRun }),
  )

  routes.add(
    {
      tag,
      method: 'get',
      path: '/v1/aggregations',
      role: 'read',
      summary: 'List the aggregations that have been defined',
      query: z.object(pageQuery()),
      response: pageSchema(viewSchema),
    },
    async ({ namespace, query: { limit, cursor } }) => {
      const rows = await listDefinitions(db, AGGREGATIONS, {
        namespace,
        after: decodeCursor(z.string(), cursor),
        limit: limit + 1,
      })
      return pageOf(rows, { limit, present, positionOf: ({ id }) => id })
    },
  )

  routes.add(
    { ...one, method: 'get', role: 'read', summary: 'Get an aggregation', response: viewSchema },
    async ({ namespace, params: { id } }) => present(await getDefinition(db, AGGREGATIONS, { namespace, id })),
  )

  routes.add(
    {
      ...one,
      method: 'delete',
      role: 'write',
      summary: 'Forget an aggregation, live or not; its virtual datasources stay as they are',
      status: 204,
    },
    async ({ namespace, caller, params: { id } }) => {
      const [changes] = await Promise.all([
        beginChanges(db, namespace, caller.id),
        getDefinition(db, AGGREGATIONS, { namespace, id }),
      ])
      changes.define(AGGREGATIONS, id, null)
      await commit(services, changes)
    },
  )
}
