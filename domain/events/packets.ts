import { type Bytes, type Message, toBytes } from './messages.ts'

// The two MQTT packets that are sent for every message. mqtt-packet makes a dozen buffers for each.

const PUBLISH_AT_QOS_1 = '\x32'
const PUBACK = '\x40\x02'
const NO_PROPERTIES = '\0'

const twoBytes = (value: number): Bytes => String.fromCharCode(value >> 8, value & 255)

function variableLength(value: number): Bytes {
  return value < 128
    ? String.fromCharCode(value)
    : String.fromCharCode((value & 127) | 128) + variableLength(value >> 7)
}

export function encodePublish(
  { topic, payload }: Pick<Message, 'topic' | 'payload'>,
  id: number,
  version: 4 | 5,
): Bytes {
  const name = toBytes(topic)
  const body = twoBytes(name.length) + name + twoBytes(id) + (version === 5 ? NO_PROPERTIES : '') + payload
  return PUBLISH_AT_QOS_1 + variableLength(body.length) + body
}

export function encodeAcknowledgements(ids: readonly number[]): Bytes {
  return ids.map((id) => PUBACK + twoBytes(id)).join('')
}
