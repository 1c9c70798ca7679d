import { z } from 'zod'
import { findMembers, type Member, requireVirtual } from '../../clickhouse/aggregation/membership.ts'
import { describeAggregationRun } from '../../clickhouse/aggregation/requests.ts'
import { getDatasource } from '../../clickhouse/datasources/datasources.ts'
import { getDefinition } from '../../clickhouse/definitions/definitions.ts'
import { saveTargets } from '../../clickhouse/runs/targets.ts'
import { aggregationRequestSchema } from '../../domain/aggregation/request.ts'
import { Refusal } from '../../domain/errors.ts'
import { idSchema } from '../../domain/ids.ts'
import { AGGREGATIONS, FLOWS } from '../../domain/kinds.ts'
import { END_OF_TIME, formatInstant, parseRange } from '../../domain/time/instants.ts'
import { intersect } from '../../domain/time/ranges.ts'
import { timeSchema } from '../../domain/time/schemas.ts'
import { Zone } from '../../domain/time/zones.ts'
import { decodeCursor, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Call, Routes } from '../http/routes.ts'
import { acceptedSchema, startRun } from '../runs/start.ts'
import type { ApiServices } from '../services.ts'

const one = { tag: 'Aggregations', params: z.object({ id: idSchema }) }

export const refreshSchema = aggregationRequestSchema.pick({
  flow_id: true,
  countdown: true,
  startDatetime: true,
  endDatetime: true,
})

/** Aggregates one virtual datasource as it is defined. */
export async function refresh(
  services: ApiServices,
  call: Call,
  id: string,
  body: z.infer<typeof refreshSchema>,
): Promise<{ runId: string }> {
  const { db } = services
  const { namespace } = call
  const datasource = await getDatasource(db, { namespace, id })
  const { aggregationId, groupValues } = requireVirtual(datasource)
  const { body: stored } = await getDefinition(db, AGGREGATIONS, { namespace, id: aggregationId })
  if (stored.channels.length === 0)
    throw new Refusal(`datasource "${id}" has no channels to aggregate; set "channels" on it first`, { status: 409 })
  if (body.flow_id) await getDefinition(db, FLOWS, { namespace, id: body.flow_id, field: 'flow_id' })
  const range = parseRange({ start: body.startDatetime, end: body.endDatetime }, new Zone(datasource.timezone), [
    'startDatetime',
    'endDatetime',
  ])
  const aggregation = { ...stored, flowId: body.flow_id ?? stored.flowId }
  const selective = groupValues.length > 0
  const run = await startRun(services, call, {
    fields: {
      ...describeAggregationRun({ aggregation, range, cause: 'refresh', selective }),
      datasource: id,
      countdown: body.countdown ?? 0,
    },
    subject: id,
    prepare: (run) =>
      saveTargets(db, run, selective ? [{ datasource: id, range, properties: { values: groupValues } }] : []),
  })
  return { runId: run.id }
}

function addMembersRoute(routes: Routes): void {
  const { db } = routes.services
  const query = z.object({ start: timeSchema.optional(), end: timeSchema.optional(), ...pageQuery(1000) })
  const rangeSchema = z.object({
    start: z.string().nullable().describe('Null means since always'),
    end: z.string().nullable().describe('Null means still'),
  })
  const response = pageSchema(z.object({ datasource: z.string(), ranges: z.array(rangeSchema) }))
  const summary = 'List the members of a virtual datasource, or those between start and end, and when each is one'
  routes.add(
    { ...one, method: 'get', path: '/v1/datasources/{id}/members', role: 'read', summary, query, response },
    async (call) => {
      const {
        namespace,
        params: { id },
        query: { limit, cursor },
      } = call
      const datasource = await getDatasource(db, { namespace, id })
      const range = parseRange(call.query, new Zone(datasource.timezone))
      const members: Member[] = []
      for await (const page of findMembers(db, { namespace, datasource, after: decodeCursor(z.string(), cursor) })) {
        members.push(...page.filter(({ ranges }) => intersect(ranges, [range]).length > 0))
        if (members.length > limit) break
      }
      return pageOf(members, {
        limit,
        present: ({ id, ranges }) => ({
          datasource: id,
          ranges: ranges.map(({ start, end }) => ({
            start: start === 0 ? null : formatInstant(start),
            end: end === END_OF_TIME ? null : formatInstant(end),
          })),
        }),
        positionOf: (member) => member.id,
      })
    },
  )
}

export function addVirtualDatasourceRoutes(routes: Routes): void {
  addMembersRoute(routes)
  routes.add(
    {
      ...one,
      method: 'post',
      path: '/v1/datasources/{id}/aggregate',
      role: 'write',
      summary: 'Aggregate one virtual datasource as it is defined',
      body: refreshSchema,
      status: 202,
      response: acceptedSchema,
    },
    (call) => refresh(routes.services, call, call.params.id, call.body),
  )
}
