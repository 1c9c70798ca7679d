import type { Database } from '../../clickhouse/connection/database.ts'
import { addEvent, findEvent } from '../../clickhouse/messages/conversation-events.ts'
import { findConversation, getConversation, saveConversation } from '../../clickhouse/messages/conversations.ts'
import { keepFile, loadFile, openConversation } from '../../clickhouse/messages/message-files.ts'
import { loadMaps, mapOf } from '../../clickhouse/messages/requests.ts'
import { Refusal } from '../../domain/errors.ts'
import { type Conversation, distinct, type Opening } from '../../domain/messages/conversation.ts'
import { waitOf } from '../../domain/messages/hub.ts'
import { ackMapOf, isPositive, type MessageMap } from '../../domain/messages/map.ts'
import { OUTBOUND, outboundOptionsSchema, outboundRequestSchema } from '../../domain/messages/requests.ts'
import { type Attempt, backOff } from '../../domain/messages/retries.ts'
import { entryOf } from '../../domain/objects.ts'
import type { Run, RunFields, RunRef } from '../../domain/runs/run.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import { receive } from '../../formats/messages/inbound.ts'
import { stampOf } from '../../formats/messages/map-message.ts'
import type { Message } from '../../formats/messages/message.ts'
import { compose, renew } from '../../formats/messages/outbound.ts'
import type { WorkerContext } from '../context.ts'
import { matchEarlyAnswers } from './answers.ts'
import { describeFailure, type Reply, readReply } from './hub-client.ts'
import { admit } from './inbox.ts'
import { transmit } from './transmit.ts'

/** One request of a conversation; only `multi_response` makes more than the first. */
export interface Round {
  number: number
  /** When the workflow began it, which is the timestamp of a repeated request. */
  at: number
}

/** What the workflow does next: send again, wait so long for an acknowledgement, or nothing. */
export type Next = 'repeat' | { waitMs: number } | null

/** Checks what a rule wants to send, so that a mistake fails its flow and not a run later on. */
export async function resolveRuleMessage(db: Database, namespace: string, body: unknown): Promise<RunFields> {
  const request = parseOrRefuse(outboundRequestSchema, body, 'sendMessage')
  const maps = await loadMaps(db, namespace)
  const hub = maps.find(({ id }) => id === request.type)?.body.soap_hub
  const environment = hub && !hub.base_url.test ? 'production' : 'test'
  const { type, messageId } = compose(request, { maps, environment, seed: [], now: 0 }).opening
  const shown = JSON.stringify(request.body).includes(messageId) ? ` ${messageId}` : ''
  return { kind: OUTBOUND, summary: `Send ${type}${shown}`.slice(0, 300), request, countdown: request.countdown }
}

/** The API has recorded its messages' conversations; that of a rule's message is recorded here. */
async function conversationOf({ db, hubs }: WorkerContext, run: Run): Promise<Conversation> {
  const known = await findConversation(db, run)
  if (known) return known
  const maps = await loadMaps(db, run.namespace, run.version)
  const departure = { maps, environment: hubs.environment, seed: [run.namespace, run.id], now: run.createdAt }
  const { opening, bytes } = compose(outboundRequestSchema.parse(run.request), departure)
  return openConversation(db, run, opening, bytes)
}

interface Exchange {
  run: Run
  conversation: Conversation
  map: MessageMap
  round: Round
}

async function requestOf(
  db: Database,
  { conversation, map, round }: Exchange,
): Promise<{ bytes: Uint8Array; messageId: string; fileId: string }> {
  const { namespace, id, messageId, fileId, message } = conversation
  const first = await loadFile(db, namespace, fileId)
  if (round.number === 1) return { bytes: first, messageId, fileId }
  const renewed = renew(first, map, stampOf([namespace, id, round.number], round.at))
  const name = `${message.fileName || messageId}-${round.number}`
  return { ...renewed, fileId: (await keepFile(db, conversation, { label: 'request', name, bytes: renewed.bytes })).id }
}

/** Maps a response with the map of its own type, or the one that `ack_maps` names, or the request's. */
async function mapResponse(
  db: Database,
  { run, conversation, map, round }: Exchange,
  message: Message,
): Promise<Opening> {
  const maps = await loadMaps(db, run.namespace, run.version)
  const named = maps.find(({ id }) => id === ackMapOf(map, conversation).msg_type)
  const own = { ...conversation.map, createdBy: run.createdBy, body: map }
  // A hub may echo the content type of the request.
  const others = named ? maps.filter(({ id }) => id !== own.id) : maps
  const stamp = stampOf([run.namespace, run.id, 'response', round.number], round.at)
  return receive(message, {
    maps: others,
    fallback: named ?? own,
    environment: conversation.environment,
    stamp,
    role: 'response',
  })
}

/** Keeps a response as a file. One that has series becomes an inbound message, whose run ingests them. */
async function keepResponse(db: Database, exchange: Exchange, reply: Reply): Promise<Opening | undefined> {
  const { run, conversation, round } = exchange
  const { bytes, message, httpStatus } = reply
  const response = message?.payload && (await mapResponse(db, exchange, message))
  const label = `response/${round.number}`
  let fileId: string | undefined
  if (response?.hasSeries) fileId = (await admit(db, { parent: run, label, opening: response, bytes })).fileId
  else if (bytes.length > 0) {
    const name = `${conversation.message.fileName || conversation.messageId}-response-${round.number}`
    fileId = (await keepFile(db, conversation, { label, name, tags: response?.message.fileTags ?? {}, bytes })).id
  }
  const detail = response?.type ?? reply.unreadable ?? 'empty'
  await addEvent(db, conversation, label, {
    event: 'response',
    detail,
    httpStatus,
    fileId,
    fields: response?.message.fields,
  })
  return response
}

/** Whether a response has data, after which `multi_response` asks again. */
function hasMore(map: MessageMap, response: Opening | undefined): boolean {
  const { multi_response: repeats, check_field: field } = map.soap_hub.message.multi_response ?? {}
  if (!repeats || !response) return false
  const value = entryOf(response.message.fields, field)
  if (value !== undefined) return value !== ''
  throw new Refusal(`multi_response.check_field: "${field}" is not in the field_maps of "${response.map.id}"`)
}

/** What a response makes of the conversation. */
function outcomeOf(
  { conversation, map, round }: Exchange,
  reply: Reply,
  response: Opening | undefined,
): Partial<Conversation> {
  const { reasonCode = '', reasonText = '' } = response ?? {}
  const more = hasMore(map, response)
  if (!more && !isPositive(reasonCode, ackMapOf(map, conversation)))
    return { state: 'rejected', reasonCode, reasonText }
  if (reply.unreadable && !map.outbound_needs_ack)
    return { state: 'failed', error: `the response cannot be read: ${reply.unreadable}` }
  if (more && round.number < (map.soap_hub.message.multi_response?.max_requests ?? 0)) return { state: 'sending' }
  if (more)
    return { state: 'incomplete', error: `the hub still had more after ${round.number} requests (max_requests)` }
  return map.outbound_needs_ack ? { state: 'waiting' } : { state: 'completed', reasonCode, reasonText }
}

async function nextOf(context: WorkerContext, { run, map }: Exchange, conversation: Conversation): Promise<Next> {
  if (conversation.state === 'sending') return 'repeat'
  if (conversation.state !== 'waiting') return null
  await matchEarlyAnswers(context, conversation)
  const { ackTimeout } = outboundOptionsSchema.loose().parse(run.request)
  return { waitMs: waitOf(ackTimeout ?? map.soap_hub.ack_timeout ?? 'P1D') }
}

/** One attempt at one request. Every attempt sends the same bytes, and none is made once the hub is known to have them. */
export async function send(context: WorkerContext, ref: RunRef, round: Round, attempt: number): Promise<Attempt<Next>> {
  const { db } = context
  const run = await context.runs.get(ref)
  const conversation = await conversationOf(context, run)
  const map = await mapOf(db, conversation)
  const exchange = { run, conversation, map, round }
  if (conversation.state !== 'sending') return { result: await nextOf(context, exchange, conversation) }

  const request = await requestOf(db, exchange)
  const kept = await findEvent(db, conversation, `response/${round.number}`)
  const reply = kept
    ? {
        ...readReply(kept.fileId ? await loadFile(db, run.namespace, kept.fileId) : new Uint8Array()),
        httpStatus: kept.httpStatus,
      }
    : await transmit(context, conversation, { ...request, map, key: `request/${round.number}/${attempt}` })
  const { failure } = reply
  if (failure) {
    const retryInMs = backOff(map.soap_hub, 'message', attempt, failure)
    const fault = failure.faultCode === undefined ? {} : { reasonCode: failure.faultCode, reasonText: failure.reason }
    await saveConversation(db, conversation, {
      error: describeFailure(failure),
      ...(!retryInMs && { state: 'failed', ...fault }),
    })
    return retryInMs ? { retryInMs } : { result: null }
  }
  const response = await keepResponse(db, exchange, reply)
  const outcome = outcomeOf(exchange, reply, response)
  // An acknowledgement may have come meanwhile, and then its verdict stands.
  const latest = await getConversation(db, run)
  const saved = await saveConversation(db, latest, {
    ...(latest.state === 'sending' && { error: '', ...outcome }),
    correlationIds: distinct([...latest.correlationIds, ...(response?.correlationIds ?? [])]),
    otherIds: distinct([...latest.otherIds, request.messageId]),
  })
  return { result: await nextOf(context, exchange, saved) }
}
