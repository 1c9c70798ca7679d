import { once } from 'node:events'
import { type IncomingMessage, request as plainRequest } from 'node:http'
import { request as secureRequest } from 'node:https'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { z } from 'zod'
import { messageOf, Refusal } from '../domain/errors.ts'
import type { Operations } from './operations.ts'

export interface Connection {
  url: string
  key: string
  namespace?: string | undefined
}

export interface RequestOptions {
  query?: Record<string, string | number | boolean | undefined>
  /** A stream or bytes are sent as they are, anything else as JSON. */
  body?: unknown
  headers?: Record<string, string>
}

/** A method and a path as the OpenAPI document writes it: `GET /v1/runs/{id}`. */
export type Route = keyof Operations & string
export type Input<R extends Route> = Operations[R]['input'] & Pick<RequestOptions, 'headers'>
export type Output<R extends Route> = Operations[R]['output']

type Arguments<R extends Route> = Record<never, never> extends Input<R> ? [input?: Input<R>] : [input: Input<R>]

/** An answer of the API other than 2xx. */
export class ApiError extends Refusal {
  readonly httpStatus: number

  constructor(httpStatus: number, detail: string) {
    super(detail)
    this.httpStatus = httpStatus
  }
}

/** A path whose values are each one segment: path`/v1/flows/${id}`. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent))
}

function detailOf(body: string): string | undefined {
  try {
    const { detail, message } = z.object({ detail: z.string(), message: z.string() }).partial().parse(JSON.parse(body))
    return detail ?? message
  } catch {
    return undefined
  }
}

/** Calls the HTTP API. It is built on node:http, since `fetch` holds a whole upload in memory. */
export class Client {
  readonly connection: Connection

  constructor(connection: Connection) {
    this.connection = connection
  }

  /** The answer as a stream. Throws an ApiError unless it is 2xx. */
  async open(
    method: string,
    route: string,
    { query = {}, body, headers }: RequestOptions = {},
  ): Promise<IncomingMessage> {
    const { url: base, key, namespace = 'default' } = this.connection
    const url = new URL(base.replace(/\/+$/, '') + route)
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value))
    const isRaw = body instanceof Readable || body instanceof Uint8Array
    const type = isRaw ? 'application/octet-stream' : 'application/json'
    const request = (url.protocol === 'https:' ? secureRequest : plainRequest)(url, {
      method,
      headers: { Authorization: `Bearer ${key}`, 'X-Namespace': namespace, 'Content-Type': type, ...headers },
    })
    if (body instanceof Readable) body.on('error', (error) => request.destroy(error)).pipe(request)
    else request.end(isRaw || body === undefined ? body : JSON.stringify(body))
    const [response] = await once(request, 'response').catch((cause: unknown) => {
      const advice = 'Start it with "meterloom serve", or set METERLOOM_URL.'
      throw new Refusal(`cannot reach Meterloom at ${base} (${messageOf(cause)}). ${advice}`, { status: 503, cause })
    })
    // The server may answer, and hang up, while an upload is still under way.
    request.on('error', () => undefined)
    if (response.statusCode < 300) return response
    const detail = detailOf(await text(response))
    request.destroy()
    throw new ApiError(
      response.statusCode,
      detail ?? `${base} answered ${response.statusCode} ${response.statusMessage}`,
    )
  }

  /** The answer's JSON, with the types of the OpenAPI document. Throws an ApiError unless it is 2xx. */
  request<R extends Route>(route: R, ...input: Arguments<R>): Promise<Output<R>>
  async request(route: string, input: RequestOptions & { params?: Record<string, string> } = {}): Promise<unknown> {
    const [method = '', template = ''] = route.split(' ')
    const filled = template.replace(/\{(\w+)\}/g, (_, name: string) => {
      const value = input.params?.[name]
      if (!value) throw new Refusal(`params.${name}: ${route} needs a value`)
      return encodeURIComponent(value)
    })
    return this.call(z.unknown(), method, filled, input)
  }

  /** The answer's JSON, checked against `schema`. */
  async call<Schema extends z.ZodType>(
    schema: Schema,
    method: string,
    route: string,
    options?: RequestOptions,
  ): Promise<z.output<Schema>> {
    return schema.parse(JSON.parse((await text(await this.open(method, route, options))) || 'null'))
  }

  async send(method: string, route: string, options?: RequestOptions): Promise<void> {
    await text(await this.open(method, route, options))
  }

  /** Every item of a list. */
  async list<Item extends z.ZodType>(
    item: Item,
    route: string,
    query: RequestOptions['query'] = {},
  ): Promise<z.output<Item>[]> {
    const pageSchema = z.object({ items: z.array(item), nextCursor: z.string().nullable() })
    const items: z.output<Item>[] = []
    let cursor: string | undefined
    do {
      const page = await this.call(pageSchema, 'GET', route, { query: { limit: 1000, ...query, cursor } })
      items.push(...page.items)
      cursor = page.nextCursor ?? undefined
    } while (cursor)
    return items
  }
}
