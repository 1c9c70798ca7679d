import type { RouteConfig } from '@hono/zod-openapi'
import { z } from 'zod'
import { problemSchema } from './problems.ts'
import type { RouteSpec } from './routes.ts'

const BYTES = { schema: { type: 'string', format: 'binary' } } as const

const namespaceHeader = z.string().optional().describe('The namespace; `default` if absent')
const idempotencyHeader = z.string().optional().describe('A repeated request with this key starts nothing new')

/** A route's entry in the OpenAPI document. */
export function describeRoute(spec: RouteSpec<z.ZodObject, z.ZodObject, z.ZodType, z.ZodType>): RouteConfig {
  const { method, path, tag, summary, role, params, query, body, upload, response, status = 200, downloads = [] } = spec
  const sent = body ? { 'application/json': { schema: body } } : upload && { [upload]: BYTES }
  const answered = {
    ...(response && { 'application/json': { schema: response } }),
    ...Object.fromEntries(downloads.map((type) => [type, BYTES])),
  }
  return {
    method,
    path,
    summary,
    description: `Needs a key with the role \`${role}\`.`,
    tags: [tag],
    security: [{ key: [] }],
    'x-role': role,
    request: {
      params,
      query,
      headers: z.object({
        'X-Namespace': namespaceHeader,
        ...(status === 202 && { 'Idempotency-Key': idempotencyHeader }),
      }),
      ...(sent && { body: { content: sent } }),
    },
    responses: {
      [status]: { description: status === 202 ? 'Accepted' : 'Done', ...(status !== 204 && { content: answered }) },
      default: { description: 'Refused', content: { 'application/problem+json': { schema: problemSchema } } },
    },
  }
}
