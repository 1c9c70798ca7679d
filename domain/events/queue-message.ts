import { isObject } from '../objects.ts'
import { type Bytes, parsePayload } from './messages.ts'
import { faultOfTopic } from './topics.ts'

/** The text of a member of a JSON object, so that its numbers keep every digit. */
function memberText(json: string, name: string): string | undefined {
  let depth = 0
  let key = ''
  let start = 0
  let found: string | undefined
  for (const { 0: token, index } of json.matchAll(/"(?:[^"\\]|\\.)*"|[{}[\]:,]/g)) {
    if (depth === 1 && token === ':') start = index + 1
    if (depth === 1 && start === 0 && token.startsWith('"')) key = JSON.parse(token)
    if (depth === 1 && (token === ',' || token === '}')) {
      if (key === name) found = json.slice(start, index).trim()
      start = 0
    }
    if (token === '{' || token === '[') depth++
    if (token === '}' || token === ']') depth--
  }
  return found
}

/** Reads JSON `{topic, payload}` from a POSIX queue, or says what is wrong with it. */
export function readQueueMessage(received: Bytes): { topic: string; payload: Bytes } | string {
  // Senders in C often count the NUL that ends their string.
  const text = received.includes('\0') ? received.slice(0, received.indexOf('\0')) : received
  const message = parsePayload(text)
  if (!isObject(message) || typeof message.topic !== 'string') return 'it is not JSON of the form {"topic", "payload"}'
  const fault = faultOfTopic(message.topic)
  return fault ? `its topic ${fault}` : { topic: message.topic, payload: memberText(text, 'payload') ?? 'null' }
}
