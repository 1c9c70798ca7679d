import type { MiddlewareHandler } from 'hono'
import { routePath } from 'hono/route'
import { Histogram, type Registry } from 'prom-client'
import { requireEveryNamespace } from './access/authorize.ts'
import type { Routes } from './http/routes.ts'

/** Labels hold a route's pattern, never its path: ids are private, and without number. */
export function measureRequests(metrics: Registry): MiddlewareHandler {
  const durations = new Histogram({
    name: 'meterloom_http_request_seconds',
    help: 'Requests, by the time until their answer began',
    labelNames: ['method', 'route', 'status'],
    buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60],
    registers: [metrics],
  })
  return async (context, next) => {
    const stopTimer = durations.startTimer()
    await next()
    stopTimer({ method: context.req.method, route: routePath(context), status: context.res.status })
  }
}

export function addMetricsRoute(routes: Routes): void {
  const { metrics } = routes.services
  routes.add(
    {
      tag: 'Operations',
      method: 'get',
      path: '/metrics',
      role: 'read',
      summary: 'Get the metrics of this process, for Prometheus; the key must reach every namespace',
      downloads: ['text/plain'],
    },
    async ({ caller }) => {
      requireEveryNamespace(caller)
      return new Response(await metrics.metrics(), { headers: { 'Content-Type': metrics.contentType } })
    },
  )
}
