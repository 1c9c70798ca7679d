import { z } from 'zod'
import { getDatasource } from '../../clickhouse/datasources/datasources.ts'
import { loadClassifiers } from '../../clickhouse/definitions/definitions.ts'
import { listChannels } from '../../clickhouse/readings/survey.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { decodeCursor, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'
import { SERIES_ROUTE } from './series.ts'

export function addChannelsRoute(routes: Routes): void {
  const { db } = routes.services
  const item = z.looseObject({ id: z.string(), isSource: z.boolean(), start: z.string(), end: z.string() })
  const summary = 'List the channels of a datasource, each with its classifier and the UTC days that hold readings'
  const params = SERIES_ROUTE.params.pick({ id: true })
  routes.add(
    {
      tag: 'Readings',
      method: 'get',
      path: '/v1/datasources/{id}/channels',
      role: 'read',
      summary,
      params,
      query: z.object(pageQuery(1000)),
      response: pageSchema(item),
    },
    async ({ namespace, params: { id }, query: { limit, cursor } }) => {
      const [stored] = await Promise.all([
        listChannels(db, { namespace, datasources: [id] }),
        getDatasource(db, { namespace, id }),
      ])
      const classifiers = await loadClassifiers(db, { namespace, ids: stored.map((channel) => channel.id) })
      const after = decodeCursor(z.string(), cursor)
      return pageOf(stored.slice(stored.findIndex((channel) => channel.id === after) + 1), {
        limit,
        present: ({ id, isSource, range }) => ({
          id,
          ...classifiers.get(id),
          isSource,
          start: formatInstant(range.start),
          end: formatInstant(range.end),
        }),
        positionOf: (channel) => channel.id,
      })
    },
  )
}
