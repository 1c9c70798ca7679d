import { STATUS_CODES } from 'node:http'
import type { Context } from 'hono'
import type { Logger } from 'pino'
import { z } from 'zod'
import { explainFullDisk, Refusal } from '../../domain/errors.ts'

export const problemSchema = z
  .object({ type: z.string(), title: z.string(), status: z.int(), detail: z.string() })
  .meta({ id: 'Problem' })

const RETRY_AFTER_SECONDS = '2'

/** An RFC 9457 problem document. */
export function problem(status: number, detail: string): Response {
  const headers = new Headers({ 'Content-Type': 'application/problem+json' })
  if (status === 401) headers.set('WWW-Authenticate', 'Bearer')
  if (status === 429 || status === 503) headers.set('Retry-After', RETRY_AFTER_SECONDS)
  return new Response(JSON.stringify({ type: 'about:blank', title: STATUS_CODES[status], status, detail }), {
    status,
    headers,
  })
}

/** The one place where an error becomes a response. */
export function answerError(fault: Error, { req }: Context, log: Logger): Response {
  const error = explainFullDisk(fault)
  if (error instanceof Refusal) return problem(error.status, error.message)
  if (req.raw.signal.aborted) return problem(400, 'the request was broken off')
  log.error({ err: error, method: req.method, path: req.path }, 'A request failed')
  return problem(500, 'Meterloom failed on this request; the cause is in its log')
}
