import { Element } from 'slimdom'
import { Refusal } from '../../domain/errors.ts'
import { distinct, type Opening } from '../../domain/messages/conversation.ts'
import { type Endpoint, type Environment, endpointOf } from '../../domain/messages/hub.ts'
import { ackMapOf, type MessageMap } from '../../domain/messages/map.ts'
import type { OutboundRequest } from '../../domain/messages/requests.ts'
import { entryOf } from '../../domain/objects.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { describe, recognize, type StoredMap } from './inbound.ts'
import { mapMessage, type Stamp, stampOf } from './map-message.ts'
import { Message } from './message.ts'
import { addressed, bytesOf } from './soap.ts'
import { checkMessageSize, documentOf, parseXml } from './xml.ts'

/** The form of a time in IEC 62325 documents, which has no fraction. */
export function documentTime(instant: number): string {
  return formatInstant(instant).replace(/\.\d+/, '')
}

/** Where a message, or the acknowledgement of one, is sent. */
export function destinationOf(map: MessageMap, opening: Opening): Endpoint {
  const { type, environment, direction, message } = opening
  const own = { msg_type: type, ack_type: ackMapOf(map, opening).msg_type, service_name: map.soap_hub.service_name }
  return endpointOf(map.soap_hub, {
    environment,
    block: direction === 'inbound' ? 'acknowledgements' : 'message',
    operation: 'send',
    values: { ...message.header, ...message.fields, ...own },
  })
}

function elementAt(message: Message, path: string, key: string): Element {
  const [element] = message.select(path)
  if (element instanceof Element) return element
  throw new Refusal(`soap_hub.message.multi_response.${key}: the message has no element at "${path}"`)
}

/** A request once more, for the next of several responses: with a fresh id and timestamp. */
export function renew(bytes: Uint8Array, map: MessageMap, stamp: Stamp): { bytes: Uint8Array; messageId: string } {
  const message = Message.read(bytes)
  const { message_id_element: idPath = '', creation_ts_element: timePath } = map.soap_hub.message.multi_response ?? {}
  const messageId = stamp.newId()
  const [technical] = message.select('MessageAddressing/technicalMessageId', 'header')
  if (technical instanceof Element) technical.textContent = stamp.newId()
  elementAt(message, idPath, 'message_id_element').textContent = messageId
  const format = message.payload?.localName.endsWith('_MarketDocument') ? documentTime : formatInstant
  if (timePath) elementAt(message, timePath, 'creation_ts_element').textContent = format(stamp.now)
  return { bytes: bytesOf(message), messageId }
}

export interface Departure {
  maps: readonly StoredMap[]
  environment: Environment
  seed: readonly unknown[]
  now: number
}

/** Makes the bytes to send and maps them, or refuses what could never be sent. An envelope with a header is kept as it is. */
export function compose(
  request: OutboundRequest,
  { maps, seed, now, ...rest }: Departure,
): { opening: Opening; bytes: Uint8Array } {
  const { body, correlationId, environment = rest.environment } = request
  if (typeof body === 'string') checkMessageSize(Buffer.byteLength(body), 'body:')
  const given = new Message(typeof body === 'string' ? parseXml(body) : documentOf(body))
  if (!given.payload) throw new Refusal('body: the SOAP Body is empty')
  const recognized = recognize(given, maps, { type: request.type })
  const map = recognized.map.body

  let message = given
  if (!given.header?.firstElementChild) {
    const stamp = stampOf(seed, now)
    const { header, fields } = mapMessage(map, given, stamp).message
    const either = (name: string): string | undefined => entryOf(header, name) || entryOf(fields, name)
    message = addressed(given, map.soap_hub, {
      technicalMessageId: header.technical_message_id || stamp.newId(),
      correlationId: correlationId || either('correlation_id') || fields.new_correlation_id || stamp.newId(),
      senderId: either('sender_id'),
      receiverId: either('receiver_id'),
      carrierId: either('carrier_id') || map.soap_hub.party_id,
      contentType: header.content_type || recognized.type,
    })
  } else if (correlationId) message = addressed(given, map.soap_hub, { correlationId })
  const bytes =
    message === given && typeof body === 'string'
      ? Buffer.from(body.trimStart().replace(/^(<\?xml[^>]*encoding\s*=\s*["'])(?!utf-8)[\w-]+/i, '$1UTF-8'))
      : bytesOf(message)
  checkMessageSize(bytes.length, 'body:')

  const { opening: mapped, problems } = describe(message, recognized, environment, stampOf(seed, now))
  if (problems.length > 0) throw new Refusal(`body: ${problems.join('; ')}`)
  const opening: Opening = {
    ...mapped,
    direction: 'outbound',
    state: 'sending',
    messageId: mapped.messageId || (mapped.otherIds[0] ?? ''),
    correlationIds: distinct([message.find('MessageAddressing/correlationId', 'header'), ...mapped.correlationIds]),
  }
  destinationOf(map, opening)
  if (map.soap_hub.message.multi_response?.multi_response) renew(bytes, map, stampOf(seed, now))
  return { opening, bytes }
}
