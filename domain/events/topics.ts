import { z } from 'zod'

const MAX_TOPIC_LENGTH = 1024
const MAX_LEVELS = 100

// Brokers hang up on a client that sends any of these.
const FORBIDDEN = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u

function faultOfText(text: string): string | undefined {
  if (text === '') return 'must not be empty'
  if (text.length > MAX_TOPIC_LENGTH) return `must be at most ${MAX_TOPIC_LENGTH} characters`
  if (FORBIDDEN.test(text)) return 'must not hold control characters'
  if (text.length >= MAX_LEVELS && text.split('/').length > MAX_LEVELS) return `must have at most ${MAX_LEVELS} levels`
  return undefined
}

/** Why nothing can be published on `topic`, if that is so. */
export function faultOfTopic(topic: string): string | undefined {
  if (/[+#]/.test(topic)) return 'must not hold the wildcards "+" and "#"'
  if (topic.startsWith('$')) return 'must not start with "$", which belongs to the broker'
  return faultOfText(topic)
}

function faultOfFilter(filter: string): string | undefined {
  const levels = filter.split('/')
  if (levels.some((level) => level.length > 1 && /[+#]/.test(level))) return 'a wildcard must be a whole level'
  if (levels.slice(0, -1).includes('#')) return '"#" must be the last level'
  return faultOfText(filter)
}

const checkedBy = (faultOf: (text: string) => string | undefined): z.ZodString =>
  z.string().superRefine((text, context) => {
    const fault = faultOf(text)
    if (fault) context.addIssue({ code: 'custom', message: `${JSON.stringify(text.slice(0, 80))}: ${fault}` })
  })

export const topicSchema = checkedBy(faultOfTopic)
export const filterSchema = checkedBy(faultOfFilter)

/** MQTT's matching: "+" is one level, "#" is any number down to none, and neither matches a leading "$". */
export function matches(filter: string, topic: string): boolean {
  if (topic.startsWith('$') && !filter.startsWith('$')) return false
  const wanted = filter.split('/')
  const levels = topic.split('/')
  for (const [index, level] of wanted.entries()) {
    if (level === '#') return true
    if (index >= levels.length || (level !== '+' && level !== levels[index])) return false
  }
  return wanted.length === levels.length
}

export const RECORD_KINDS = ['measurements', 'alerts', 'logs', 'metadata', 'configuration', 'peers', 'tasks'] as const
export type RecordKind = (typeof RECORD_KINDS)[number]

export interface DeviceTopic {
  device: string
  kind: RecordKind
  id: string
}

/** The parts of `v1/sb/DEVICE/KIND/ID` or `v1/nb/DEVICE/KIND/ID`: the topics whose messages are kept. */
export function parseDeviceTopic(topic: string): DeviceTopic | undefined {
  const [, device, name, id] = /^v1\/[sn]b\/([^/]+)\/([a-z]+)\/(.+)$/.exec(topic) ?? []
  const kind = RECORD_KINDS.find((known) => known === name)
  return device && kind && id ? { device, kind, id } : undefined
}

/** A regular expression for the topics that `filter` matches, among those that can be published. */
export function patternOf(filter: string): string {
  const quoted = filter.replace(/[\\^$.*?()[\]{}|]/g, '\\$&').replaceAll('+', '[^/]*')
  return `^${quoted.replace(/\/#$/, '(/.*)?').replace(/^#$/, '.*')}$`
}
