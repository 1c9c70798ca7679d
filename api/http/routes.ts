import { Readable } from 'node:stream'
import type { OpenAPIHono } from '@hono/zod-openapi'
import type { Context } from 'hono'
import { z } from 'zod'
import { auditRow } from '../../clickhouse/runs/audit.ts'
import type { Caller, Role } from '../../domain/access/keys.ts'
import { Refusal } from '../../domain/errors.ts'
import { describeIssues } from '../../domain/validation.ts'
import { authorize } from '../access/authorize.ts'
import type { ApiServices } from '../services.ts'
import { type BodySource, readJson } from './body.ts'
import { describeRoute } from './openapi.ts'

export interface RouteSpec<Params, Query, Body, Result> {
  method: 'get' | 'put' | 'post' | 'delete'
  /** As OpenAPI writes it: `/v1/flows/{id}`. */
  path: string
  /** The heading under which the API docs list it. */
  tag: string
  summary: string
  /** The weakest key that may call it. */
  role: Role
  params?: Params
  query?: Query
  /** A JSON body. */
  body?: Body
  /** How deep that may be nested, where the usual limit is too low. */
  maxDepth?: number | undefined
  /** For the docs: the media type of a body that the handler reads itself. */
  upload?: string
  /** Absent for 204, or for an answer that is not JSON. */
  response?: Result
  status?: 200 | 201 | 202 | 204
  /** For the docs: the media types of answers that are not JSON. */
  downloads?: string[]
  /** Whether a call leaves an audit event; by default all but GET do. */
  audited?: boolean
  /** Whether the key may also come as the password of Basic authentication. */
  basic?: boolean
  /** Whether it reads nothing of a namespace, so that the key need not reach one. */
  anyNamespace?: boolean
}

export interface Call<Params = unknown, Query = unknown, Body = unknown> extends BodySource {
  params: Params
  query: Query
  body: Body
  namespace: string
  caller: Caller
}

type Nothing = z.ZodObject<Record<string, never>>

const NO_FIELDS = z.object({})

// An offset's "+" arrives as a space unless the client has escaped it.
const restorePlus = (value: string): string => value.replace(/^(\d{4}-\d\d-\d\dT[\d:.]+|) (\d\d:\d\d)$/, '$1+$2')

function incomingOf({ env }: Context): Readable | undefined {
  return env?.incoming instanceof Readable ? env.incoming : undefined
}

function queryOf(context: Context): Record<string, string> {
  const entries = Object.entries(context.req.queries()).flatMap(([name, values]) => {
    if (values.length > 1) throw new Refusal(`query: ${name} is given more than once`)
    return values[0] ? [[name, restorePlus(values[0])]] : []
  })
  return Object.fromEntries(entries)
}

function parse<Schema extends z.ZodType>(schema: Schema, input: unknown, prefix: string): z.output<Schema> {
  const parsed = schema.safeParse(input)
  if (!parsed.success) throw new Refusal(prefix + describeIssues(parsed.error))
  return parsed.data
}

/** Adds routes, each from one definition that gives its access check, its validation and its OpenAPI entry. */
export class Routes {
  readonly services: ApiServices
  readonly #app: OpenAPIHono

  constructor(app: OpenAPIHono, services: ApiServices) {
    this.#app = app
    this.services = services
  }

  add<
    Params extends z.ZodObject = Nothing,
    Query extends z.ZodObject = Nothing,
    Body extends z.ZodType = z.ZodUnknown,
    Result extends z.ZodType = z.ZodVoid,
  >(
    spec: RouteSpec<Params, Query, Body, Result>,
    handle: (call: Call<z.output<Params>, z.output<Query>, z.output<Body>>) => Promise<z.input<Result> | Response>,
  ): void
  add(
    spec: RouteSpec<z.ZodObject, z.ZodObject, z.ZodType, z.ZodType>,
    handle: (call: Call<Record<string, unknown>, Record<string, unknown>>) => Promise<unknown>,
  ): void {
    const { method, path, status = 200, audited = method !== 'get' } = spec
    const querySchema = (spec.query ?? NO_FIELDS).strict()
    this.#app.openAPIRegistry.registerPath(describeRoute(spec))
    this.#app.on(method, path.replace(/\{(\w+)\}/g, ':$1'), async (context) => {
      const request = context.req.raw
      const access = await authorize(this.services, request.headers, spec)
      const params = parse(spec.params ?? NO_FIELDS, context.req.param(), 'path: ')
      const query = parse(querySchema, queryOf(context), 'query: ')
      const body = spec.body && (await readJson(request, spec.body, spec.maxDepth))
      const call = { ...access, params, query, body, request, incoming: incomingOf(context) }
      const result = await handle(call)
      if (audited && !query.dryRun) await this.audit(call, `${request.method} ${context.req.path}`)
      if (result instanceof Response) return result
      return status === 204 ? context.body(null, 204) : Response.json(result, { status })
    })
  }

  async audit({ namespace, caller }: Pick<Call, 'namespace' | 'caller'>, message: string): Promise<void> {
    const { db } = this.services
    const event = { version: await db.nextVersion(), source: 'api', actor: caller.id, level: 'info', message }
    await db.insert('audit_events', [{ namespace, ...auditRow(event) }])
  }
}
