import { createHash } from 'node:crypto'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { applyMap, type CommonMessage } from '../../domain/messages/common-message.ts'
import { pathsOf } from '../../domain/messages/expressions.ts'
import type { Mapping, MessageMap } from '../../domain/messages/map.ts'
import type { Message } from './message.ts'
import { fillTemplate } from './soap.ts'
import { checkXPath } from './xpath.ts'

const ACK_VALUES = ['revision_number', 'new_ack_message_id', 'reason_code', 'reason_text', 'now']
const POLL_VALUES = ['id', 'msg_type', 'party_id', 'now', 'uuid']

/** The time and the ids that one step makes. */
export interface Stamp {
  now: number
  newId(): string
}

/** Its UUIDs follow from `seed`, so that a step that runs twice writes the same message twice and never a second one. */
export function stampOf(seed: readonly unknown[], now: number): Stamp {
  let count = 0
  return {
    now,
    newId(): string {
      const hex = createHash('sha256')
        .update(JSON.stringify([seed, count++]))
        .digest('hex')
      const variant = '89ab'.charAt(Number.parseInt(hex.charAt(16), 16) % 4)
      return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20, 32)}`
    },
  }
}

export interface Mapped {
  message: CommonMessage
  problems: string[]
}

export function mapMessage(mapping: Mapping, message: Message, stamp: Stamp): Mapped {
  const failures: string[] = []
  const mapped = applyMap(mapping, {
    ...stamp,
    find(path, part) {
      try {
        return message.find(path, part)
      } catch (error) {
        if (!(error instanceof Refusal)) throw error
        failures.push(error.message)
        return ''
      }
    },
  })
  return { message: mapped.message, problems: [...failures, ...mapped.problems] }
}

function check(place: string, work: () => unknown): void {
  try {
    work()
  } catch (cause) {
    throw new Refusal(`${place}: ${messageOf(cause)}`, { cause })
  }
}

function checkTemplate(template: string, names: readonly string[]): void {
  fillTemplate(template, Object.fromEntries(names.map((name) => [name, ''])))
}

/** Refuses a map with a path that is not XPath, or a template that is not XML or asks for an unknown value. */
export function checkMap(map: Mapping & Partial<MessageMap>): void {
  const expressions = [
    ['inbound_filename', map.inbound_filename] as const,
    ...(['header_maps', 'field_maps'] as const).flatMap((part) =>
      Object.entries(map[part]).map(([name, expression]) => [`${part}.${name}`, expression] as const),
    ),
  ]
  for (const [place, expression] of expressions) check(place, () => pathsOf(expression).forEach(checkXPath))
  const names = [...Object.keys(map.header_maps), ...Object.keys(map.field_maps), ...ACK_VALUES]
  for (const [type, { template }] of Object.entries(map.ack_maps ?? {})) {
    if (template) check(`ack_maps.${type}.template`, () => checkTemplate(template, names))
  }
  const repeat = map.soap_hub?.message.multi_response
  for (const key of ['message_id_element', 'creation_ts_element'] as const) {
    if (repeat?.multi_response && repeat[key])
      check(`soap_hub.message.multi_response.${key}`, () => checkXPath(repeat[key]))
  }
  for (const block of ['message', 'acknowledgements'] as const) {
    for (const [key, text] of Object.entries(map.soap_hub?.[block]?.polling ?? {})) {
      if (text)
        check(`soap_hub.${block}.polling.${key}`, () =>
          key === 'id_path' ? checkXPath(text) : checkTemplate(text, POLL_VALUES),
        )
    }
  }
}
