import { Element } from 'slimdom'
import type { Definition } from '../../domain/definitions.ts'
import { Refusal } from '../../domain/errors.ts'
import { distinct, type Opening, revisionOf } from '../../domain/messages/conversation.ts'
import type { Environment } from '../../domain/messages/hub.ts'
import { ackMapOf, type MessageMap } from '../../domain/messages/map.ts'
import { mapMessage, type Stamp } from './map-message.ts'
import type { Message } from './message.ts'

export type StoredMap = Definition<MessageMap>

export interface Recognized {
  type: string
  map: StoredMap
}

export interface Hints {
  /** What the caller says that it is. */
  type?: string | undefined
  /** The map to read it with if no other fits. */
  fallback?: StoredMap | undefined
}

const ACKNOWLEDGEMENT = /acknowledge?ment/i

function answerTypesOf({ id, body }: StoredMap): string[] {
  return Object.values(body.ack_maps).flatMap(({ msg_type }) => (msg_type && msg_type !== id ? [msg_type] : []))
}

/** Finds the map for a message. An acknowledgement without a map of its own is read with the map that names it. */
export function recognize(message: Message, maps: readonly StoredMap[], { type, fallback }: Hints = {}): Recognized {
  const names = type === undefined ? message.names : [type]
  for (const name of names) {
    const map = maps.find(({ id }) => id === name)
    if (map) return { type: name, map }
  }
  for (const name of names) {
    const map = [...(fallback ? [fallback] : []), ...maps].find((each) => answerTypesOf(each).includes(name))
    if (map) return { type: name, map }
  }
  if (fallback) return { type: fallback.id, map: fallback }
  const advice = type === undefined ? 'name one with "type", or create it' : 'create it'
  throw new Refusal(
    `type: there is no message map ${names.map((name) => `"${name.slice(0, 100)}"`).join(' or ') || 'for an empty Body'}; ` +
      `${advice} with PUT /v1/message-maps/{type}`,
  )
}

/** A10 is GS1, whose codes most markets use. */
function codingSchemeOf(message: Message, role: string): string {
  const [party] = message.select(`${role}_MarketParticipant.mRID`)
  return ((party instanceof Element && party.getAttribute('codingScheme')) || 'A10').slice(0, 20)
}

/** What every new conversation takes from its message. */
export function describe(
  message: Message,
  { type, map }: Recognized,
  environment: Environment,
  stamp: Stamp,
): { opening: Opening; problems: string[] } {
  const { message: common, problems } = mapMessage(map.body, message, stamp)
  const { header, fields } = common
  const revision = revisionOf(fields.revision_number)
  if (revision === undefined) {
    problems.push(`field_maps.revision_number: "${fields.revision_number?.slice(0, 60)}" is not a whole number`)
  }
  const opening: Opening = {
    direction: 'inbound',
    role: 'message',
    state: 'received',
    type,
    environment,
    map: { id: map.id, version: map.version },
    messageId: fields.message_id ?? '',
    revision: revision ?? 1,
    senderId: fields.sender_id || header.sender_id || '',
    receiverId: fields.receiver_id || header.receiver_id || '',
    correlationIds: distinct([header.correlation_id, fields.correlation_id]),
    otherIds: distinct([header.technical_message_id]),

    reasonCode: '',
    reasonText: '',
    error: '',
    about: null,
    acknowledgement: null,
    hasSeries: false,
    answers: false,
    codingSchemes: { sender: codingSchemeOf(message, 'sender'), receiver: codingSchemeOf(message, 'receiver') },
    digest: message.digest,
    message: common,
  }
  return { opening, problems }
}

/** What an answer says. The standard's own elements serve where the map has no field, lest a rejection be missed. */
function verdictOf(message: Message, { message: { fields }, correlationIds }: Opening): Partial<Opening> {
  const first = (...paths: string[]): string =>
    (paths.map((path) => message.find(path)).find(Boolean) ?? '').slice(0, 2000)
  const messageId = first('received_MarketDocument.mRID', 'Received_MarketDocument/mRID')
  const revision = first('received_MarketDocument.revisionNumber', 'Received_MarketDocument/revisionNumber')
  return {
    reasonCode: fields.reason_code || first('Reason/code'),
    reasonText: fields.reason_text || first('Reason/text'),
    correlationIds: distinct([...correlationIds, first('correlationId')]),
    about: messageId ? { messageId, revision: revisionOf(revision) ?? null } : null,
  }
}

export function holdsSeries(message: Message, ingest: MessageMap['ingest']): boolean {
  return ingest === undefined ? message.mayHoldSeries : ingest !== false
}

export interface Arrival extends Hints {
  maps: readonly StoredMap[]
  environment: Environment
  stamp: Stamp
  /** What the way that it came by makes it. */
  role?: 'answer' | 'response' | undefined
}

/** Maps a message that has come in. One that cannot be mapped gets a `reasonText`, and will be rejected. */
export function receive(message: Message, arrival: Arrival): Opening {
  const { maps, environment, stamp, role } = arrival
  const recognized = recognize(message, maps, arrival)
  const { opening, problems } = describe(message, recognized, environment, stamp)
  const { ingest } = recognized.map.body
  const answerTypes = maps.flatMap(answerTypesOf)
  const names = [recognized.type, ...message.documentNames]
  const isAnswer = role === 'answer' || names.some((name) => ACKNOWLEDGEMENT.test(name) || answerTypes.includes(name))
  const answers = isAnswer && role !== 'response'
  const hasPoints = ingest !== false && message.hasPoints
  if (role === 'response' || (isAnswer && !hasPoints)) {
    const messageId = opening.messageId || opening.digest.slice(0, 32)
    const verdict = verdictOf(message, opening)
    return { ...opening, ...verdict, role: role ?? 'answer', answers, messageId, hasSeries: hasPoints }
  }
  if (opening.messageId === '') problems.push('field_maps.message_id: the message has none')
  const hasSeries = holdsSeries(message, ingest)
  const ack = ackMapOf(recognized.map.body, opening)
  const acknowledgement = { state: 'pending', type: ack.msg_type, messageId: '', fileId: '' } as const
  return {
    ...opening,
    answers,
    hasSeries,
    reasonText: problems.join('; '),
    acknowledgement: ack.msg_type ? acknowledgement : null,
  }
}
