import { readFile } from 'node:fs/promises'
import { request as httpRequest, type IncomingMessage } from 'node:http'
import { request as httpsRequest, type RequestOptions } from 'node:https'
import { type ConnectionOptions, createSecureContext } from 'node:tls'
import { z } from 'zod'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { type Endpoint, type Environment, type Hub, waitOf } from '../../domain/messages/hub.ts'
import type { Failure } from '../../domain/messages/retries.ts'
import type { HubCredentials, HubSettings } from '../../domain/messages/settings.ts'
import { SECOND } from '../../domain/time/zones.ts'
import { Message } from '../../formats/messages/message.ts'
import { headersOf } from '../../formats/messages/soap.ts'
import { checkMessageSize } from '../../formats/messages/xml.ts'

export interface HubCall extends Endpoint {
  hub: Hub
  namespace: string
  environment: Environment
  bytes: Uint8Array
}

/** What came back. `message` is absent if the body is empty, or if it is `unreadable`. */
export interface Reply {
  httpStatus?: number
  bytes: Uint8Array
  message?: Message
  unreadable?: string
  failure?: Failure
}

const codeOf = (error: unknown): string => z.object({ code: z.string() }).safeParse(error).data?.code ?? ''

/** Its errors name the setting and never its value, which may be the secret itself. */
async function tlsOptionsOf({
  passphrase,
  ...files
}: HubCredentials): Promise<Pick<ConnectionOptions, 'secureContext'>> {
  const entries = Object.entries(files).map(async ([name, value]) => {
    if (value === undefined || value.includes('-----BEGIN')) return [name, value]
    const unreadable = (error: unknown): never => {
      throw new Refusal(`the file in the hub's ${name.toUpperCase()} setting cannot be read (${codeOf(error)})`)
    }
    return [name, await readFile(value).catch(unreadable)]
  })
  const options = { ...Object.fromEntries(await Promise.all(entries)), passphrase }
  try {
    return { secureContext: createSecureContext(options) }
  } catch (error) {
    throw new Refusal(`the hub's certificate settings cannot be used (${messageOf(error)})`)
  }
}

async function readBody(response: IncomingMessage): Promise<Uint8Array> {
  const pieces: Buffer[] = []
  let size = 0
  for await (const piece of response) {
    size += piece.length
    checkMessageSize(size, "the hub's answer")
    pieces.push(piece)
  }
  return Buffer.concat(pieces)
}

export function readReply(bytes: Uint8Array): Reply {
  if (bytes.every((byte) => byte <= 0x20)) return { bytes }
  try {
    return { bytes, message: Message.read(bytes) }
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    return { bytes, unreadable: error.message }
  }
}

/** A fault counts under any status, since some hubs send theirs with 200. */
function failureOf({ statusCode = 0, headers }: IncomingMessage, message: Message | undefined): Failure | undefined {
  const { 'retry-after': after = '' } = headers
  const retryAfterMs = (/^[\d.]+$/.test(after) ? Number(after) * SECOND : Date.parse(after) - Date.now()) || 0
  const isBusy = [408, 429, 502, 503, 504].includes(statusCode)
  const fault = message?.fault
  if (fault) {
    const passing = isBusy || /(?:^|:)(?:Server|Receiver)\b/.test(fault.code)
    return { reason: fault.reason, faultCode: fault.code, passing, retryAfterMs }
  }
  if (statusCode >= 200 && statusCode < 300) return undefined
  const redirect = statusCode >= 300 && statusCode < 400 ? ', and redirects are not followed' : ''
  return {
    reason: `the hub answered HTTP ${statusCode}${redirect}`,
    passing: isBusy || statusCode >= 500,
    retryAfterMs,
  }
}

/** Makes one SOAP request. It throws only upon `cancellation`. */
export async function callHub(settings: HubSettings, call: HubCall, cancellation: AbortSignal): Promise<Reply> {
  const { hub, namespace, environment, url, action, bytes } = call
  const timeoutMs = Math.ceil(waitOf(hub.request_timeout ?? 'PT30S'))
  const timeout = AbortSignal.timeout(timeoutMs)
  try {
    const secure = /^https:/i.test(url)
    const options: RequestOptions = {
      ...(secure && (await tlsOptionsOf(settings.credentialsOf({ name: hub.name, environment, namespace })))),
      method: 'POST',
      headers: { ...headersOf(bytes, action), 'Content-Length': bytes.length, 'User-Agent': 'Meterloom' },
      // A connection of its own: one that is kept alive may be closed under a request, which then arrives twice.
      agent: false,
      signal: AbortSignal.any([cancellation, timeout]),
    }
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      ;(secure ? httpsRequest : httpRequest)(url, options, resolve).on('error', reject).end(bytes)
    })
    const reply = readReply(await readBody(response))
    return { ...reply, httpStatus: response.statusCode, failure: failureOf(response, reply.message) }
  } catch (error) {
    cancellation.throwIfAborted()
    const cause = (messageOf(error) || codeOf(error)).trim()
    const reason = timeout.aborted
      ? `the hub did not answer within ${timeoutMs / SECOND} s`
      : `the request failed: ${cause}`
    const isOurs = error instanceof Refusal || /CERT|SSL|SIGNATURE/.test(codeOf(error))
    return { bytes: new Uint8Array(), failure: { reason, passing: !isOurs } }
  }
}

export function describeFailure({ reason, faultCode }: Failure): string {
  return faultCode === undefined ? reason : `SOAP fault ${faultCode}: ${reason}`
}
