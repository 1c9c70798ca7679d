import { z } from 'zod'
import { requireVirtual } from '../../clickhouse/aggregation/membership.ts'
import { findDatasources, getDatasource } from '../../clickhouse/datasources/datasources.ts'
import { aggregationRequestSchema } from '../../domain/aggregation/request.ts'
import { datasourceInputSchema } from '../../domain/datasources/datasource.ts'
import { datasourceViewSchema } from '../../domain/datasources/view.ts'
import { Refusal } from '../../domain/errors.ts'
import { idSchema } from '../../domain/ids.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import { writeDatasource } from '../datasources/write.ts'
import type { Routes } from '../http/routes.ts'
import { acceptedSchema } from '../runs/start.ts'
import { requestAggregation } from './aggregations.ts'
import { refresh, refreshSchema } from './virtual-datasources.ts'

/** Energyworx's routes fix their paths but not the names of their fields, so the usual spellings are all read. */
const SPELLINGS = new Map(
  Object.entries({
    id: ['datasourceId', 'datasource_id', 'virtualDatasourceId', 'virtual_datasource_id'],
    channels: ['channelClassifiers', 'channel_classifiers', 'channel_list'],
    classifier: ['datasourceClassifier', 'datasource_classifier'],
    filter: ['vds_filter'],
    validFrom: ['valid_from'],
  }).flatMap(([ours, others]) => others.map((other) => [other, ours])),
)

/** Those routes also have switches, which change nothing when false. */
function inOurWords(body: Record<string, unknown>): Record<string, unknown> {
  const given = Object.entries(body).filter(([, value]) => value !== false)
  const fields = Object.fromEntries(given.map(([field, value]) => [SPELLINGS.get(field) ?? field, value]))
  if (typeof fields.channels === 'string') fields.channels = fields.channels.split(',').flatMap((id) => id.trim() || [])
  return fields
}

const common = { tag: 'Energyworx aliases', role: 'write', body: z.record(z.string(), z.unknown()) } as const
const ROOT = '/ewx/v1/virtualdatasource'

export function addEwxRoutes(routes: Routes): void {
  const { services } = routes
  const { db } = services

  const createSchema = datasourceInputSchema.extend({ id: idSchema, filter: z.string() })
  routes.add(
    {
      ...common,
      method: 'post',
      path: `${ROOT}/create`,
      summary: 'As PUT /v1/datasources/{id} with a filter; the id is `id` or `name`',
      response: datasourceViewSchema,
    },
    async (call) => {
      const item = parseOrRefuse(createSchema, { id: call.body.name, ...inOurWords(call.body) }, 'body')
      if ((await findDatasources(db, { namespace: call.namespace, ids: [item.id] })).get(item.id)?.virtual === null) {
        throw new Refusal(`datasource "${item.id}" exists and is physical`, { status: 409 })
      }
      return writeDatasource(services, call, item)
    },
  )

  for (const method of ['post', 'put'] as const) {
    routes.add(
      {
        ...common,
        method,
        path: `${ROOT}/{name}/update`,
        summary: 'As PUT /v1/datasources/{id}, for one that is virtual',
        params: z.object({ name: idSchema }),
        response: datasourceViewSchema,
      },
      async (call) => {
        const id = call.params.name
        requireVirtual(await getDatasource(db, { namespace: call.namespace, id }))
        return writeDatasource(services, call, {
          ...parseOrRefuse(datasourceInputSchema, inOurWords(call.body), 'body'),
          id,
        })
      },
    )
  }

  const summary =
    'As POST /v1/aggregations; with `id` or `name` in place of the template, as POST /v1/datasources/{id}/aggregate'
  routes.add(
    { ...common, method: 'post', path: `${ROOT}/trigger`, summary, status: 202, response: acceptedSchema },
    (call) => {
      if ('vds_id_template' in call.body)
        return requestAggregation(services, call, parseOrRefuse(aggregationRequestSchema, call.body, 'body'))
      const { name, ...rest } = inOurWords(call.body)
      const { id, ...body } = parseOrRefuse(refreshSchema.extend({ id: idSchema }), { id: name, ...rest }, 'body')
      return refresh(services, call, id, body)
    },
  )
}
