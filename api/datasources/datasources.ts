import { z } from 'zod'
import { getDatasource } from '../../clickhouse/datasources/datasources.ts'
import type { TaggedDatasource } from '../../clickhouse/datasources/scan.ts'
import { searchDatasources } from '../../clickhouse/datasources/search.ts'
import { loadTags } from '../../clickhouse/datasources/tags.ts'
import { findDefinition } from '../../clickhouse/definitions/definitions.ts'
import { beginChanges, commit } from '../../clickhouse/writes/commit.ts'
import { datasourceInputSchema } from '../../domain/datasources/datasource.ts'
import { datasourceViewSchema } from '../../domain/datasources/view.ts'
import { idSchema } from '../../domain/ids.ts'
import { AGGREGATIONS } from '../../domain/kinds.ts'
import { parseFilter } from '../../domain/tags/parse-filter.ts'
import { END_OF_TIME, parseInstant } from '../../domain/time/instants.ts'
import { timeSchema } from '../../domain/time/schemas.ts'
import { Zone } from '../../domain/time/zones.ts'
import { decodeCursor, flagSchema, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'
import type { ApiServices } from '../services.ts'
import { presentDatasource } from './present.ts'
import { planDatasources, writeDatasource } from './write.ts'

const MAX_ITEMS = 100_000
const SMALLEST_SCAN = 2000

const tag = 'Datasources'
const params = z.object({ id: idSchema })
const one = { tag, path: '/v1/datasources/{id}', params }

const searchSchema = z.object({
  filter: z.string().optional().describe('A tag filter'),
  at: timeSchema.optional().describe('When the filter must match; now if absent'),
  q: z.string().max(256).optional().describe('Text that the id or the name holds'),
  virtual: flagSchema.describe('Only virtual, or only physical, datasources'),
  ...pageQuery(),
})

async function search(
  { db }: ApiServices,
  namespace: string,
  query: z.infer<typeof searchSchema>,
): Promise<TaggedDatasource[]> {
  const { q: text, virtual, limit } = query
  const filter = query.filter === undefined ? undefined : parseFilter(query.filter)
  const given = query.at === undefined ? Date.now() : parseInstant(query.at, new Zone('UTC'), 'at')
  const at = Math.min(Math.max(given, 0), END_OF_TIME - 1)
  const after = decodeCursor(z.string(), query.cursor)
  const pageSize = Math.max(limit + 1, filter || virtual === false ? SMALLEST_SCAN : 0)
  const found: TaggedDatasource[] = []
  const scan = { namespace, filter, range: { start: at, end: at + 1 }, text, virtualOnly: virtual, after, pageSize }
  for await (const page of searchDatasources(db, scan)) {
    found.push(...page.filter(({ datasource }) => virtual !== false || !datasource.virtual))
    if (found.length > limit) break
  }
  return found
}

export function addDatasourceRoutes(routes: Routes): void {
  const { services } = routes
  const { db } = services
  const response = datasourceViewSchema

  routes.add(
    {
      ...one,
      method: 'put',
      role: 'write',
      summary: 'Create or update a datasource; a field left out keeps its value',
      query: z.object({ dryRun: flagSchema }),
      body: datasourceInputSchema,
      response,
    },
    (call) => writeDatasource(services, call, { ...call.body, id: call.params.id }, call.query.dryRun),
  )

  const items = z.array(datasourceInputSchema.extend({ id: idSchema })).max(MAX_ITEMS)
  routes.add(
    {
      method: 'post',
      path: '/v1/datasources',
      tag,
      role: 'write',
      summary: 'Create or update many datasources, all or none',
      body: z.strictObject({ items }),
      response: z.object({ count: z.int() }),
    },
    async (call) => {
      const { changes, saved } = await planDatasources(db, call, call.body.items, (index) => `items[${index}].`)
      await commit(services, changes)
      return { count: saved.length }
    },
  )

  routes.add(
    { ...one, method: 'get', role: 'read', summary: 'Get a datasource', response },
    async ({ namespace, params: { id } }) => {
      const [datasource, tags] = await Promise.all([
        getDatasource(db, { namespace, id }),
        loadTags(db, { namespace, datasources: [id] }),
      ])
      return presentDatasource(datasource, tags.get(id) ?? [])
    },
  )

  routes.add(
    {
      method: 'get',
      path: '/v1/datasources',
      tag,
      role: 'read',
      summary: 'Search datasources',
      query: searchSchema,
      response: pageSchema(response),
    },
    async ({ namespace, query }) =>
      pageOf(await search(services, namespace, query), {
        limit: query.limit,
        present: ({ datasource, tags }) => presentDatasource(datasource, tags),
        positionOf: ({ datasource }) => datasource.id,
      }),
  )

  routes.add(
    {
      ...one,
      method: 'delete',
      role: 'write',
      summary: 'Delete a datasource; its history stays, and PUT brings it back',
      status: 204,
    },
    async ({ namespace, caller, params: { id } }) => {
      const [datasource, changes] = await Promise.all([
        getDatasource(db, { namespace, id }),
        beginChanges(db, namespace, caller.id),
      ])
      changes.putDatasource({ ...datasource, deleted: true })
      if (await findDefinition(db, AGGREGATIONS, { namespace, id })) changes.define(AGGREGATIONS, id, null)
      await commit(services, changes)
    },
  )
}
