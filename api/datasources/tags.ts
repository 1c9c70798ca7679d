import { z } from 'zod'
import { getDatasource } from '../../clickhouse/datasources/datasources.ts'
import { loadTags } from '../../clickhouse/datasources/tags.ts'
import { datasourceViewSchema } from '../../domain/datasources/view.ts'
import { idSchema } from '../../domain/ids.ts'
import { tagListSchema } from '../../domain/tags/schemas.ts'
import { tagViewSchema } from '../../domain/tags/view.ts'
import { versionAsOf } from '../../domain/time/instants.ts'
import { timeSchema } from '../../domain/time/schemas.ts'
import { Zone } from '../../domain/time/zones.ts'
import { decodeCursor, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'
import { presentTagHistory } from './present.ts'
import { writeDatasource } from './write.ts'

export function addTagRoutes(routes: Routes): void {
  const { services } = routes
  const { db } = services
  const common = { tag: 'Datasources', path: '/v1/datasources/{id}/tags', params: z.object({ id: idSchema }) }

  routes.add(
    {
      ...common,
      method: 'post',
      role: 'write',
      summary: 'Record tag versions',
      body: z.strictObject({ tags: tagListSchema }),
      response: datasourceViewSchema,
    },
    async (call) => {
      const {
        namespace,
        params: { id },
        body: { tags },
      } = call
      await getDatasource(db, { namespace, id })
      return writeDatasource(services, call, { id, tags })
    },
  )

  const query = z.object({ asOf: timeSchema.optional(), ...pageQuery(1000) })
  routes.add(
    {
      ...common,
      method: 'get',
      role: 'read',
      summary: 'List every tag version, in the order recorded',
      query,
      response: pageSchema(tagViewSchema),
    },
    async ({ namespace, params: { id }, query: { limit, cursor, asOf } }) => {
      const datasource = await getDatasource(db, { namespace, id })
      const tags = await loadTags(db, {
        namespace,
        datasources: [id],
        asOf: versionAsOf(asOf, new Zone(datasource.timezone)),
      })
      const numbered = [...presentTagHistory(datasource, tags.get(id) ?? []).entries()]
      const rest = numbered.slice(decodeCursor(z.int().min(0), cursor) ?? 0)
      return pageOf(rest, { limit, present: ([, tag]) => tag, positionOf: ([index]) => index + 1 })
    },
  )
}
