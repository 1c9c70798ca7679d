import type { OpenAPIHono } from '@hono/zod-openapi'
import type { Context, Next } from 'hono'
import { z } from 'zod'
import { SqlError } from '../../domain/paths/errors.ts'
import { parseSql } from '../../domain/paths/parse.ts'
import type { Cell, Table } from '../../domain/paths/result.ts'
import { placeIn } from '../../domain/paths/scanner.ts'
import type { DataType } from '../../domain/paths/series.ts'
import { isQuery } from '../../domain/paths/statements.ts'
import { formatValue } from '../../domain/paths/values.ts'
import { problemSchema } from '../http/problems.ts'
import type { Routes } from '../http/routes.ts'
import { execute } from './execute.ts'
import { CatalogLock } from './lock.ts'
import { runQuery } from './query.ts'

const MAX_SQL_LENGTH = 4_000_000
const SUCCESS = { code: 200, message: 'SUCCESS_STATUS' }
const ROUTE = { method: 'post', tag: 'Path SQL', basic: true, audited: false } as const

/** IoTDB's codes for the failures that are not a statement's. */
const CODES: Record<number, number> = { 400: 401, 401: 600, 403: 602, 404: 407, 413: 411 }
const NOT_LOGGED_IN = 603
const INTERNAL_ERROR = 500

const sqlSchema = z.string().max(MAX_SQL_LENGTH, `must be at most ${MAX_SQL_LENGTH} characters`)
const names = z.array(z.string()).nullable()

const resultSchema = z.object({
  expressions: names.describe('The series or aggregates of a SELECT'),
  column_names: names.describe('The columns of SHOW, COUNT and SELECT LAST'),
  timestamps: z.array(z.int()).nullable(),
  values: z.array(z.array(z.union([z.string(), z.number(), z.boolean()]).nullable())).describe('One array per column'),
})

/** Written by hand, since JSON.stringify can write neither all the digits of an INT64 nor a float as `80.0`. */
function jsonOf({ expressions, headings, times, rows }: Table): string {
  const cellJson = (cell: Cell, type: DataType): string => {
    if (cell === null || typeof cell === 'string') return JSON.stringify(cell)
    return typeof cell === 'number' && !Number.isFinite(cell) ? `"${cell}"` : formatValue(cell, type)
  }
  const listed = headings.map(({ name }) => name)
  const head = {
    expressions: expressions ? listed : null,
    column_names: expressions ? null : listed,
    timestamps: times ?? null,
  }
  const columns = headings.map(({ type }, index) => `[${rows.map((row) => cellJson(row[index] ?? null, type))}]`)
  return `${JSON.stringify(head).slice(0, -1)},"values":[${columns}]}`
}

/** Adds IoTDB's `code` and `message` to a problem document, so that the clients of both can read it. */
async function addStatusFields(context: Context, next: Next): Promise<void> {
  await next()
  const { res, req, error } = context
  if (res.ok) return
  const problem = problemSchema.parse(await res.json())
  const otherwise = req.header('Authorization') ? (CODES[res.status] ?? INTERNAL_ERROR) : NOT_LOGGED_IN
  const code = error instanceof SqlError ? error.code : otherwise
  context.res = new Response(JSON.stringify({ code, message: problem.detail, ...problem }), res)
}

export function addPathRoutes(app: OpenAPIHono, routes: Routes): void {
  const { services } = routes
  const lock = new CatalogLock(services)
  app.use('/rest/v2/*', addStatusFields)

  routes.add(
    {
      ...ROUTE,
      path: '/rest/v2/query',
      summary: 'Run a SELECT, SHOW or COUNT',
      role: 'read',
      body: z.strictObject({ sql: sqlSchema, row_limit: z.int().min(1).max(1_000_000).nullish() }),
      response: resultSchema,
    },
    async ({ namespace, body: { sql, row_limit } }) => {
      const [first, second] = parseSql(sql, Date.now())
      if (second) throw new SqlError('unsupported', `${placeIn(sql, second.start)}: send one query at a time`)
      if (!first || !isQuery(first.statement)) {
        throw new SqlError('unsupported', 'this is not a SELECT, SHOW or COUNT; send it to /rest/v2/nonQuery')
      }
      const table = await runQuery(
        { db: services.db, namespace, rowLimit: row_limit ?? 10_000 },
        first.statement,
      ).catch((error: unknown) => {
        throw error instanceof SqlError
          ? new SqlError(error.fault, `${placeIn(sql, first.start)}: ${error.message}`)
          : error
      })
      return new Response(jsonOf(table), { headers: { 'Content-Type': 'application/json' } })
    },
  )

  routes.add(
    {
      ...ROUTE,
      path: '/rest/v2/nonQuery',
      summary:
        'Run other statements, with semicolons between them; DELETE, TTL, MERGE and CLEAR CACHE need an admin key',
      role: 'write',
      body: z.strictObject({ sql: sqlSchema, row_limit: z.int().nullish().describe('Has no effect here') }),
      response: z.object({ code: z.int(), message: z.string() }),
    },
    async (call) => {
      const { sql } = call.body
      const made = await execute({ ...call, services, lock }, sql, parseSql(sql, Date.now()))
      return Response.json(SUCCESS, { headers: made ? { Location: made } : {} })
    },
  )
}
