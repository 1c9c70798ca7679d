import { cancellationSignal } from '@temporalio/activity'
import type { Database } from '../../clickhouse/connection/database.ts'
import { listConversations } from '../../clickhouse/messages/conversations.ts'
import { keepFile } from '../../clickhouse/messages/message-files.ts'
import { loadMaps } from '../../clickhouse/messages/requests.ts'
import { findRun } from '../../clickhouse/runs/runs.ts'
import { Refusal } from '../../domain/errors.ts'
import { distinct } from '../../domain/messages/conversation.ts'
import { type Block, type Environment, endpointOf, polledBlocks } from '../../domain/messages/hub.ts'
import { ackMapOf } from '../../domain/messages/map.ts'
import { pollRequestSchema } from '../../domain/messages/requests.ts'
import { type Attempt, backOff, type Failure } from '../../domain/messages/retries.ts'
import { hasEnded, type Run, type RunRef } from '../../domain/runs/run.ts'
import { receive, type StoredMap } from '../../formats/messages/inbound.ts'
import { stampOf } from '../../formats/messages/map-message.ts'
import { listedIds, pollRequestOf } from '../../formats/messages/polling.ts'
import type { WorkerContext } from '../context.ts'
import { callHub, describeFailure, type Reply } from './hub-client.ts'
import { admit, childIdOf } from './inbox.ts'

/** The rest wait for the next poll. */
const MAX_PER_LIST = 500

export interface Listing {
  listed: number
  /** Those to get now. */
  ids: string[]
  error?: string
}

interface Poll {
  run: Run
  maps: StoredMap[]
  map: StoredMap
  environment: Environment
}

async function pollOf({ db, hubs, runs }: WorkerContext, ref: RunRef): Promise<Poll> {
  const run = await runs.get(ref)
  const { type, environment = hubs.environment } = pollRequestSchema.parse(run.request)
  const maps = await loadMaps(db, run.namespace, run.version)
  const map = maps.find(({ id }) => id === type)
  if (!map) throw new Refusal(`message map "${type}" does not exist`)
  return { run, maps, map, environment }
}

/** Polls of one map share a lock, so that two of them cannot both get a message. */
export async function planPoll(context: WorkerContext, ref: RunRef): Promise<{ lock: string; blocks: Block[] }> {
  const { map, environment } = await pollOf(context, ref)
  return { lock: `poll:${environment}:${map.id}`, blocks: polledBlocks(map.body.soap_hub) }
}

async function ask(
  { hubs }: WorkerContext,
  { run, map, environment }: Poll,
  block: Block,
  id?: string,
): Promise<Reply> {
  const { soap_hub: hub } = map.body
  const ackType = ackMapOf(map.body, { type: map.id }).msg_type
  const values = { msg_type: map.id, ack_type: ackType, service_name: hub.service_name, id: id ?? '' }
  const stamp = stampOf([run.namespace, run.id, block, id], run.createdAt)
  try {
    const endpoint = endpointOf(hub, { environment, block, operation: id === undefined ? 'list' : 'get', values })
    const bytes = pollRequestOf({ hub, block, type: block === 'message' ? map.id : ackType }, stamp, id)
    return await callHub(hubs, { ...endpoint, hub, namespace: run.namespace, environment, bytes }, cancellationSignal())
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    return { bytes: new Uint8Array(), failure: { reason: error.message, passing: false } }
  }
}

function retryOr<Result>({ map }: Poll, attempt: number, failure: Failure, result: Result): Attempt<Result> {
  const retryInMs = backOff(map.body.soap_hub, 'poll', attempt, failure)
  return retryInMs ? { retryInMs } : { result }
}

/** The ids of messages that the hub listed only because their acknowledgement was still on its way at `since`. */
async function underWay(db: Database, namespace: string, ids: readonly string[], since: number): Promise<Set<string>> {
  const busy = new Set<string>()
  const seen = new Set<string>()
  for (const { id, otherIds } of await listConversations(db, { namespace, ids, direction: 'inbound' })) {
    // Newest first, and only the newest delivery of a message can still be open.
    if (otherIds.every((each) => seen.has(each) || !ids.includes(each))) continue
    const run = await findRun(db, { namespace, id })
    const isBusy = run && (!hasEnded(run.status) || (run.endedAt ?? 0) >= since)
    for (const each of otherIds) (isBusy ? busy : seen).add(each)
  }
  return busy
}

export async function list(
  context: WorkerContext,
  ref: RunRef,
  block: Block,
  attempt: number,
): Promise<Attempt<Listing>> {
  const poll = await pollOf(context, ref)
  const since = Date.now()
  const { failure, message, unreadable } = await ask(context, poll, block)
  const failed = (reason: string): Listing => ({ listed: 0, ids: [], error: `list: ${reason}` })
  if (failure) return retryOr(poll, attempt, failure, failed(describeFailure(failure)))
  if (unreadable) return { result: failed(unreadable) }
  const all = message ? listedIds({ hub: poll.map.body.soap_hub, block, type: poll.map.id }, message) : []
  const ids: string[] = []
  for (let first = 0; first < all.length && ids.length < MAX_PER_LIST; first += 250) {
    const page = all.slice(first, first + 250)
    const busy = await underWay(context.db, ref.namespace, page, since)
    ids.push(...page.filter((id) => !busy.has(id)))
  }
  return { result: { listed: all.length, ids: ids.slice(0, MAX_PER_LIST) } }
}

/** Gets one listed message, and records the run that will take it in. The result is an error, or null. */
export async function get(
  context: WorkerContext,
  ref: RunRef,
  { block, id }: { block: Block; id: string },
  attempt: number,
): Promise<Attempt<string | null>> {
  const { db } = context
  const poll = await pollOf(context, ref)
  const { run, maps, map, environment } = poll
  if (await findRun(db, { namespace: run.namespace, id: childIdOf(run, id) })) return { result: null }
  const { failure, message, unreadable = 'the message is empty', bytes } = await ask(context, poll, block, id)
  if (failure) return retryOr(poll, attempt, failure, `get ${id}: ${describeFailure(failure)}`)
  if (!message?.payload) {
    // The hub may not hand it out a second time.
    const file = await keepFile(db, { ...run, id: 'unreadable' }, { label: id, name: `${map.id}-${id}`, bytes })
    return { result: `get ${id}: ${unreadable}; it is kept as ${file.id}` }
  }
  const stamp = stampOf([run.namespace, run.id, id], run.createdAt)
  const opening = receive(message, {
    maps,
    environment,
    stamp,
    fallback: map,
    role: block === 'message' ? undefined : 'answer',
  })
  await admit(db, {
    parent: run,
    label: id,
    opening: { ...opening, otherIds: distinct([...opening.otherIds, id]) },
    bytes,
  })
  return { result: null }
}
