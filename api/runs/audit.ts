import { z } from 'zod'
import { listAuditEvents } from '../../clickhouse/runs/audit.ts'
import { formatVersion } from '../../domain/time/instants.ts'
import { decodeCursor, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'

const querySchema = z.object({
  runId: z.string().optional(),
  datasourceId: z.string().optional(),
  source: z.string().optional().describe('What wrote it: rule, flow, api, ...'),
  actor: z.string().optional().describe('The id of that rule, flow or key'),
  level: z.string().optional(),
  ...pageQuery(1000),
})

const eventSchema = z.object({
  time: z.string(),
  runId: z.string().nullable(),
  datasourceId: z.string().nullable(),
  source: z.string(),
  actor: z.string(),
  level: z.string(),
  message: z.string(),
})

const cursorSchema = z.object({ version: z.int().min(0), datasource: z.string(), position: z.uint32() })

export function addAuditRoutes(routes: Routes): void {
  const summary = "List rules' logs and changes made through the API, newest first"
  routes.add(
    {
      tag: 'Runs',
      method: 'get',
      path: '/v1/audit-events',
      role: 'read',
      summary,
      query: querySchema,
      response: pageSchema(eventSchema),
    },
    async ({ namespace, query: { datasourceId, limit, cursor, ...same } }) => {
      const query = {
        ...same,
        namespace,
        datasource: datasourceId,
        after: decodeCursor(cursorSchema, cursor),
        limit: limit + 1,
      }
      return pageOf(await listAuditEvents(routes.services.db, query), {
        limit,
        present: ({ version, runId, datasource, position: _, ...event }) => ({
          time: formatVersion(version),
          runId: runId || null,
          datasourceId: datasource || null,
          ...event,
        }),
        positionOf: ({ version, datasource, position }) => ({ version, datasource, position }),
      })
    },
  )
}
