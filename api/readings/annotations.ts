import { z } from 'zod'
import { readAnnotations } from '../../clickhouse/readings/annotations.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { decodeCursor, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'
import { MAX_PAGE } from './read.ts'
import { openSeries, SERIES_ROUTE, seriesQuerySchema } from './series.ts'

export function addAnnotationsRoute(routes: Routes): void {
  const { db } = routes.services
  const query = seriesQuerySchema.extend({ name: z.string().optional(), ...pageQuery(MAX_PAGE, MAX_PAGE) })
  const item = z.object({
    time: z.string(),
    name: z.string(),
    rule: z.string(),
    data: z.record(z.string(), z.unknown()),
  })
  routes.add(
    {
      ...SERIES_ROUTE,
      method: 'get',
      path: `${SERIES_ROUTE.path}/annotations`,
      role: 'read',
      summary: 'List annotations',
      query,
      response: pageSchema(item),
    },
    async (call) => {
      const { name: wanted, limit, cursor } = call.query
      const all = await readAnnotations(db, (await openSeries(db, call)).query)
      const numbered = [...all.filter(({ name }) => name === (wanted ?? name)).entries()]
      return pageOf(numbered.slice(decodeCursor(z.int().min(0), cursor) ?? 0), {
        limit,
        present: ([, { time, name, rule, data }]) => ({ time: formatInstant(time), name, rule, data }),
        positionOf: ([index]) => index + 1,
      })
    },
  )
}
