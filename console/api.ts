import { z } from 'zod'
import { type Caller, callerSchema } from '../domain/access/keys.ts'
import { type Query, withQuery } from './links.ts'

export type CallApi = (request: Request) => Response | Promise<Response>

export interface Page<Item> {
  items: Item[]
  nextCursor: string | null
}

const problemSchema = z.looseObject({ status: z.int(), detail: z.string() })

/** An answer of the API other than 2xx. */
export class ApiProblem extends Error {
  readonly document: z.infer<typeof problemSchema>

  constructor(document: z.infer<typeof problemSchema>) {
    super(document.detail)
    this.document = document
  }
}

/** Lets a page show a refused input beside its form. Any other failure takes the whole page. */
export function asRefusedInput(error: unknown): ApiProblem {
  if (error instanceof ApiProblem && [400, 409, 413, 415, 422].includes(error.document.status)) return error
  throw error
}

/** The HTTP API, called in process with the user's key: the console has no access of its own to any data. */
export class Api {
  readonly #call: CallApi
  readonly #headers: Record<string, string>
  readonly #signal: AbortSignal

  constructor(call: CallApi, { key, namespace, signal }: { key: string; namespace: string; signal: AbortSignal }) {
    this.#call = call
    this.#headers = { Authorization: `Bearer ${key}`, 'X-Namespace': namespace }
    this.#signal = signal
  }

  async open(route: string, query: Query = {}, init: RequestInit & { accept?: string } = {}): Promise<Response> {
    const headers = { ...this.#headers, Accept: init.accept ?? 'application/json' }
    const url = `http://api${withQuery(route, query)}`
    const options = { ...init, headers, signal: this.#signal, duplex: 'half' as const }
    const response = await this.#call(new Request(url, options))
    if (!response.ok) throw new ApiProblem(problemSchema.parse(await response.json()))
    return response
  }

  async get<Result>(schema: z.ZodType<Result>, route: string, query?: Query): Promise<Result> {
    return schema.parse(await (await this.open(route, query)).json())
  }

  caller(): Promise<Caller> {
    return this.get(callerSchema, '/v1/caller')
  }

  page<Item>(item: z.ZodType<Item>, route: string, query?: Query): Promise<Page<Item>> {
    return this.get(z.object({ items: z.array(item), nextCursor: z.string().nullable() }), route, query)
  }

  async post<Result>(
    schema: z.ZodType<Result>,
    route: string,
    { query, body }: { query?: Query; body?: RequestInit['body'] } = {},
  ): Promise<Result> {
    return schema.parse(JSON.parse((await (await this.open(route, query, { method: 'POST', body })).text()) || '{}'))
  }
}
