import { OpenAPIHono } from '@hono/zod-openapi'
import type { MiddlewareHandler } from 'hono'
import { authorize } from './access/authorize.ts'
import { addKeyRoutes } from './access/keys.ts'
import { addAggregationRoutes } from './aggregation/aggregations.ts'
import { addEwxRoutes } from './aggregation/ewx.ts'
import { addExplainRoute } from './aggregation/explain.ts'
import { addVirtualDatasourceRoutes } from './aggregation/virtual-datasources.ts'
import { addBackupRoute } from './backup.ts'
import { channels } from './datasources/channels.ts'
import { addDatasourceRoutes } from './datasources/datasources.ts'
import { addTagRoutes } from './datasources/tags.ts'
import { addDefinitionRoutes } from './definitions/definitions.ts'
import { addDocsRoutes } from './docs.ts'
import { eventResources } from './events/resources.ts'
import { addEventRoutes } from './events/routes.ts'
import { flows, rules } from './flows/definitions.ts'
import { addFlowRunRoutes } from './flows/runs.ts'
import { addStandardRuleRoutes } from './flows/standard-rules.ts'
import { addHealthRoutes } from './health.ts'
import { answerError, problem } from './http/problems.ts'
import { Routes } from './http/routes.ts'
import { addExportRoute } from './ingestion/export.ts'
import { addFileRoutes } from './ingestion/files.ts'
import { addInspectRoute } from './ingestion/inspect.ts'
import { transformations } from './ingestion/transformations.ts'
import { addConversationRoutes } from './messages/conversations.ts'
import { messageMaps } from './messages/maps.ts'
import { addMessageRoutes } from './messages/messages.ts'
import { addMetricsRoute } from './metrics.ts'
import { addPathRoutes } from './paths/rest.ts'
import { addAnnotationsRoute } from './readings/annotations.ts'
import { addChannelsRoute } from './readings/channels.ts'
import { addReadingsRoute } from './readings/read.ts'
import { addReadingWriteRoute } from './readings/write.ts'
import { addAuditRoutes } from './runs/audit.ts'
import { addRunRoutes } from './runs/runs.ts'
import { addScheduleRoutes } from './schedules/actions.ts'
import { schedules } from './schedules/resource.ts'
import type { ApiServices } from './services.ts'
import { addCompactionRoute } from './upkeep/compaction.ts'

/** `middleware` goes round every route but the health checks and the docs. */
export function createApi(services: ApiServices, middleware: MiddlewareHandler[] = []): OpenAPIHono {
  const app = new OpenAPIHono()
  addHealthRoutes(app, services)
  addDocsRoutes(app)
  for (const each of middleware) app.use(each)

  const routes = new Routes(app, services)
  addDatasourceRoutes(routes)
  addTagRoutes(routes)
  addReadingWriteRoute(routes)
  addReadingsRoute(routes)
  addAnnotationsRoute(routes)
  addChannelsRoute(routes)
  addFileRoutes(routes)
  addInspectRoute(routes)
  addExportRoute(routes)
  addFlowRunRoutes(routes)
  addStandardRuleRoutes(routes)
  addAggregationRoutes(routes)
  addVirtualDatasourceRoutes(routes)
  addExplainRoute(routes)
  addEwxRoutes(routes)
  addScheduleRoutes(routes)
  addPathRoutes(app, routes)
  addCompactionRoute(routes)
  addMessageRoutes(routes)
  addConversationRoutes(routes)
  addEventRoutes(routes)
  addRunRoutes(routes)
  addAuditRoutes(routes)
  addKeyRoutes(routes)
  addMetricsRoute(routes)
  addBackupRoute(routes)
  addDefinitionRoutes(routes, [channels, transformations, rules, flows, schedules, messageMaps, ...eventResources()])

  app.notFound(async ({ req }) => {
    if (/^\/(?:v1|ewx|rest)\//.test(req.path)) await authorize(services, req.raw.headers, { role: 'read', basic: true })
    return problem(404, `there is no route ${req.method} ${req.path}; see /docs`)
  })
  app.onError((error, context) => answerError(error, context, services.log))
  return app
}
