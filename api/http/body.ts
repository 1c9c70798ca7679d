import { buffer } from 'node:stream/consumers'
import { messageOf, Refusal } from '../../domain/errors.ts'

export const MEGABYTE = 1024 * 1024
export const MAX_JSON_BYTES = 64 * MEGABYTE
const MAX_JSON_DEPTH = 100

/** The body in pieces. A body past `limit` is refused at once if it says its length, and else when it gets there. */
export async function* limitedBody(request: Request, limit: number): AsyncIterable<Uint8Array> {
  const refusal = (): Refusal =>
    new Refusal(`the body is larger than the limit of ${limit / MEGABYTE} MiB`, { status: 413 })
  if (Number(request.headers.get('Content-Length')) > limit) throw refusal()
  let size = 0
  for await (const piece of request.body?.values({ preventCancel: true }) ?? []) {
    size += piece.length
    if (size > limit) throw refusal()
    yield piece
  }
}

/** Refuses what parsers and stores further on could choke on or change: deep nesting, and half a character. */
function checkShape(value: unknown, depth: number, limit: number): void {
  if (typeof value === 'string' && /\p{Cs}/u.test(value))
    throw new Refusal('the body holds text that is not valid Unicode')
  if (typeof value !== 'object' || value === null) return
  if (depth > limit) throw new Refusal(`the body is nested deeper than ${limit} levels`)
  if (Array.isArray(value)) for (const item of value) checkShape(item, depth + 1, limit)
  else for (const entry of Object.entries(value)) checkShape(entry, depth, limit)
}

/** Reads JSON whatever the Content-Type says, since curl sends another by default. No body is an empty object. */
export async function readJson(request: Request, maxDepth = MAX_JSON_DEPTH): Promise<unknown> {
  const bytes = await buffer(limitedBody(request, MAX_JSON_BYTES))
  let value: unknown
  try {
    value = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes) || '{}')
  } catch (error) {
    throw new Refusal(`the body is not JSON in UTF-8: ${messageOf(error)}`)
  }
  checkShape(value, 0, maxDepth)
  return value
}
