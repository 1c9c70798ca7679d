import { Refusal } from '../../domain/errors.ts'
import { distinct } from '../../domain/messages/conversation.ts'
import type { Block, Hub } from '../../domain/messages/hub.ts'
import type { Stamp } from './map-message.ts'
import type { Message } from './message.ts'
import { documentTime } from './outbound.ts'
import { addressed, bytesOf, fillTemplate } from './soap.ts'

const REQUESTS = {
  list: '<ListMessageMetadataRequest/>',
  get: '<GetMessageRequest><technicalMessageId>{id}</technicalMessageId></GetMessageRequest>',
}
const ID_NAMES = [/^technicalMessageId$/i, /^message_?Id$/i, /^mRID$/, /^id$/i]
const MAX_ID_LENGTH = 256

export interface PollQuery {
  hub: Hub
  block: Block
  type: string
}

/** The list request, or with an `id` the get request. */
export function pollRequestOf({ hub, block, type }: PollQuery, stamp: Stamp, id?: string): Uint8Array {
  const operation = id === undefined ? 'list' : 'get'
  const key = `${operation}_request` as const
  const party = hub.party_id ?? ''
  const values = { id: id ?? '', msg_type: type, party_id: party, now: documentTime(stamp.now), uuid: stamp.newId() }
  const request = fillTemplate(hub[block]?.polling?.[key] || hub.message.polling?.[key] || REQUESTS[operation], values)
  if (request.body) return bytesOf(request)
  return bytesOf(addressed(request, hub, { technicalMessageId: stamp.newId(), senderId: party, carrierId: party }))
}

/** The ids in the answer to a list request. */
export function listedIds({ hub, block }: PollQuery, list: Message): string[] {
  const path = hub[block]?.polling?.id_path || hub.message.polling?.id_path
  const found = path ? [list.findAll(path)] : ID_NAMES.map((name) => list.textsNamed(name))
  const ids = distinct(found.find((texts) => texts.length > 0) ?? [])
  if (ids.some((id) => id.length > MAX_ID_LENGTH))
    throw new Refusal(`the list has an id of more than ${MAX_ID_LENGTH} characters`)
  return ids
}
