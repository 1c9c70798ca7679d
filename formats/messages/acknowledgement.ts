import type { Conversation } from '../../domain/messages/conversation.ts'
import { ackMapOf, type MessageMap } from '../../domain/messages/map.ts'
import type { Stamp } from './map-message.ts'
import { Message } from './message.ts'
import { documentTime } from './outbound.ts'
import { addressed, bytesOf, fillTemplate } from './soap.ts'
import { documentOf, writable } from './xml.ts'

/** IEC 62325 allows no longer a reason. */
const MAX_REASON_LENGTH = 512

type Values = Record<string, string>

/** The elements of an IEC 62325-451-1 acknowledgement, then the references that some hubs want back. */
function standardContent(values: Values, { codingSchemes }: Conversation): Record<string, unknown> {
  const text = (name: string): string | undefined => writable(values[name] ?? '') || undefined
  const party = (role: 'sender' | 'receiver'): object | undefined =>
    values[`${role}_id`] ? { '@codingScheme': codingSchemes?.[role] ?? 'A10', '#text': text(`${role}_id`) } : undefined
  return {
    mRID: text('new_ack_message_id'),
    createdDateTime: text('now'),
    'sender_MarketParticipant.mRID': party('receiver'),
    'sender_MarketParticipant.marketRole.type': text('receiver_contact_type'),
    'receiver_MarketParticipant.mRID': party('sender'),
    'receiver_MarketParticipant.marketRole.type': text('sender_contact_type'),
    'received_MarketDocument.mRID': text('message_id'),
    'received_MarketDocument.revisionNumber': text('revision_number'),
    'received_MarketDocument.createdDateTime': text('creation_timestamp'),
    Reason: { code: text('reason_code'), text: text('reason_text') },
    conversationId: text('conversation_id'),
    externalReference: text('external_ref'),
    externalMRID: text('external_mrid'),
    dossierId: text('dossier_id'),
  }
}

/** The acknowledgement of an inbound message that has been accepted or rejected. */
export function acknowledgementOf(
  conversation: Conversation,
  map: MessageMap,
  stamp: Stamp,
): { bytes: Uint8Array; messageId: string } {
  const { senderId, receiverId, reasonCode, reasonText, correlationIds } = conversation
  const { header, fields } = conversation.message
  const { msg_type: type, ns, template } = ackMapOf(map, conversation)
  const messageId = fields.new_ack_message_id || stamp.newId()
  const correlationId = correlationIds[0] || fields.new_correlation_id || stamp.newId()
  const values = {
    ...header,
    ...fields,
    sender_id: senderId,
    receiver_id: receiverId,
    correlation_id: correlationId,
    new_ack_message_id: messageId,
    reason_code: reasonCode,
    reason_text: [...reasonText].slice(0, MAX_REASON_LENGTH).join(''),
    now: documentTime(stamp.now),
  }
  const document = template
    ? fillTemplate(template, values)
    : new Message(documentOf({ [type]: { ...(ns && { '@xmlns': ns }), ...standardContent(values, conversation) } }))
  if (document.body) return { bytes: bytesOf(document), messageId }
  const envelope = addressed(document, map.soap_hub, {
    technicalMessageId: stamp.newId(),
    correlationId,
    senderId: header.receiver_id || receiverId,
    receiverId: header.sender_id || senderId,
    carrierId: map.soap_hub.party_id || header.carrier_id,
    contentType: type,
  })
  return { bytes: bytesOf(envelope), messageId }
}
