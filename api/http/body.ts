import type { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import type { z } from 'zod'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { describeIssues } from '../../domain/validation.ts'

export const MEGABYTE = 1024 * 1024
export const MAX_JSON_BYTES = 64 * MEGABYTE
const MAX_JSON_DEPTH = 100
const MAX_JSON_CONTAINERS = 5_000_000

const [QUOTE, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\[]{}')

export interface BodySource {
  request: Request
  /** Node's own stream, which a web stream would copy piece by piece. Absent for a call from within the process. */
  incoming?: Readable | undefined
}

/** The body in pieces. A body past `limit` is refused at once if it says its length, and else when it gets there. */
export async function* limitedBody({ request, incoming }: BodySource, limit: number): AsyncIterable<Uint8Array> {
  const refusal = (): Refusal =>
    new Refusal(`the body is larger than the limit of ${limit / MEGABYTE} MiB`, { status: 413 })
  if (Number(request.headers.get('Content-Length')) > limit) throw refusal()
  let size = 0
  const pieces = incoming?.iterator({ destroyOnReturn: false }) ?? request.body?.values({ preventCancel: true })
  for await (const piece of pieces ?? []) {
    size += piece.length
    if (size > limit) throw refusal()
    yield piece
  }
}

/** Refuses, before it is parsed, JSON that would hold up the process or overflow its stack. */
function checkShape(bytes: Uint8Array, maxDepth: number): void {
  let [depth, containers] = [0, 0]
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]
    if (byte === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++
    } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      if (++depth > maxDepth) throw new Refusal(`the body is nested deeper than ${maxDepth} levels`)
      if (++containers > MAX_JSON_CONTAINERS)
        throw new Refusal(`the body holds more than ${MAX_JSON_CONTAINERS} objects and lists`, { status: 413 })
    } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--
  }
}

/** ClickHouse would store half a character as another one. */
function hasHalfCharacter(value: unknown): boolean {
  if (typeof value === 'string') return /\p{Cs}/u.test(value)
  if (Array.isArray(value)) return value.some(hasHalfCharacter)
  return typeof value === 'object' && value !== null && Object.entries(value).some(hasHalfCharacter)
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes) || '{}')
  } catch (error) {
    throw new Refusal(`the body is not JSON in UTF-8: ${messageOf(error)}`)
  }
}

/** Zod never stops at an unknown field, so the first item of each list is tried on its own. */
function refuseUnknownFieldsEarly(value: object, schema: z.ZodType): void {
  const shorten = ([name, field]: [string, unknown]): [string, unknown] => [
    name,
    Array.isArray(field) ? field.slice(0, 1) : field,
  ]
  const { error } = schema.safeParse(Object.fromEntries(Object.entries(value).map(shorten)))
  if (error?.issues.every(({ code }) => code === 'unrecognized_keys')) throw new Refusal(describeIssues(error))
}

/** Reads JSON whatever the Content-Type says, since curl sends another by default. No body is an empty object. */
export async function readJson(request: Request, schema: z.ZodType, maxDepth = MAX_JSON_DEPTH): Promise<unknown> {
  const bytes = await buffer(limitedBody({ request }, MAX_JSON_BYTES))
  checkShape(bytes, maxDepth)
  const value = parseJson(bytes)
  // In valid UTF-8, only an escape can stand for half a character.
  if (bytes.includes('\\u') && hasHalfCharacter(value))
    throw new Refusal('the body holds text that is not valid Unicode')
  // Listing every fault of a million readings would hold up the process for half a minute.
  const isLarge = bytes.length > MEGABYTE
  if (isLarge && typeof value === 'object' && value !== null && !Array.isArray(value))
    refuseUnknownFieldsEarly(value, schema)
  const options: z.core.ParseContextInternal<z.core.$ZodIssue> = { abortEarly: isLarge }
  const parsed = schema.safeParse(value, options)
  if (!parsed.success) throw new Refusal(describeIssues(parsed.error))
  return parsed.data
}
