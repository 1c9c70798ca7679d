import type { HonoRequest, MiddlewareHandler } from 'hono'
import { Gauge, type Registry } from 'prom-client'
import { problem } from './problems.ts'

/** A held request costs next to nothing while it waits, and metrics matter most under overload. */
function isExempt(request: HonoRequest): boolean {
  const isHeld = /^\/v1\/runs\/[^/]+$/.test(request.path) && Number(request.query('wait')) > 0
  return request.method === 'GET' && (isHeld || request.path === '/metrics')
}

/** Turns requests away, before their body is read, while too many are under way. */
export function limitRequests(maxRequests: number, metrics: Registry): MiddlewareHandler {
  let underWay = 0
  const gauge = new Gauge({
    name: 'meterloom_http_requests_running',
    help: 'Requests that count towards METERLOOM_MAX_REQUESTS',
    registers: [metrics],
  })
  return async ({ req }, next) => {
    if (isExempt(req)) return next()
    if (underWay >= maxRequests)
      return problem(503, `the server is busy with ${maxRequests} requests (METERLOOM_MAX_REQUESTS); try again`)
    gauge.set(++underWay)
    await next().finally(() => gauge.set(--underWay))
  }
}
