import { randomUUID } from 'node:crypto'
import { messageOf } from '../../domain/errors.ts'
import { resolveModule, SEVERITIES } from '../../domain/events/definitions.ts'
import { fourier, inverseFourier } from '../../domain/events/fourier.ts'
import { type Bytes, MAX_PAYLOAD_BYTES, toBytes, toText } from '../../domain/events/messages.ts'
import { parameterAt } from '../../domain/events/parameters.ts'
import { faultOfTopic, matches } from '../../domain/events/topics.ts'
import type { Zone } from '../../domain/time/zones.ts'
import type { HostFunction, LuaValue } from './interpreter.ts'
import type { ActiveRule, Answer, Program } from './protocol.ts'

/** What the rule that is executing may reach. */
export interface Surroundings {
  rule(): { definition: ActiveRule; zone: Zone; required: Set<string> }
  program(): Program
  cached(topic: string): Bytes | undefined
  publish(topic: string, payload: Bytes): void
  log(severity: string, text: string): void
  get(path: string): Answer
}

export function cachedFilters({ 'cached-topics': cached }: ActiveRule): string[] {
  return [...(cached?.['on-publish'] ?? []), ...(cached?.['on-pmq'] ?? [])]
}

const textOf = (value: LuaValue): string => toText(String(value))
const RANKS = new Map<LuaValue, number>(SEVERITIES.map((severity, rank) => [severity, rank]))
const rankOf = (severity: LuaValue): number => RANKS.get(severity) ?? 0

/** Lua gets nil and the message, which it raises where the rule made the call. */
const refused = (message: string): LuaValue[] => [undefined, toBytes(message)]

/** The shortest text that reads back as the same float, and still as a float. JSON has no NaN and no infinity. */
function floatText(value: LuaValue): string {
  const text = JSON.stringify(value)
  return /^-?\d+$/.test(text) ? `${text}.0` : text
}

function onSamples(packed: LuaValue, transform: (signal: Float64Array) => Float64Array): LuaValue | LuaValue[] {
  try {
    const result = transform(new Float64Array(new Uint8Array(Buffer.from(String(packed), 'latin1')).buffer))
    return Buffer.from(result.buffer, result.byteOffset, result.byteLength).toString('latin1')
  } catch (error) {
    return refused(messageOf(error))
  }
}

/** The functions that the prelude builds on. Rules never see them. */
export function hostFunctions(around: Surroundings): Record<string, HostFunction> {
  return {
    floatText,
    now: Date.now,
    newId: () => randomUUID(),
    offsetAt: (seconds) => around.rule().zone.offsetAt(Number(seconds) * 1000) / 1000,
    fromWall: (seconds) => around.rule().zone.fromWall(Number(seconds) * 1000) / 1000,
    logs: (severity) => rankOf(severity) >= rankOf(around.rule().definition.rule_log_severity),
    log: (severity, text) => void around.log(String(severity), textOf(text)),
    fourier: (packed, window, normalization, absolute) =>
      onSamples(packed, (signal) =>
        fourier(signal, { window: textOf(window), normalization: textOf(normalization), absolute: absolute === true }),
      ),
    inverseFourier: (packed, imaginary) =>
      onSamples(packed, (signal) => inverseFourier(signal, { imaginary: imaginary === true })),

    publish(topicBytes, payloadBytes): LuaValue | LuaValue[] {
      const [topic, payload] = [textOf(topicBytes), String(payloadBytes)]
      const fault = faultOfTopic(topic)
      if (fault) return refused(`the topic ${JSON.stringify(topic.slice(0, 80))} ${fault}`)
      if (payload.length > MAX_PAYLOAD_BYTES) return refused(`the payload is larger than ${MAX_PAYLOAD_BYTES} bytes`)
      return void around.publish(topic, payload)
    },

    get(path): LuaValue | LuaValue[] {
      const answer = around.get(textOf(path))
      return 'json' in answer ? answer.json : refused(answer.fault)
    },

    cached(topicBytes): LuaValue {
      const topic = textOf(topicBytes)
      const isOwn = cachedFilters(around.rule().definition).some((filter) => matches(filter, topic))
      return isOwn ? around.cached(topic) : undefined
    },

    parameter(...path): LuaValue {
      const value = parameterAt(around.program().parameters, path.map(textOf))
      return value === undefined ? undefined : toBytes(JSON.stringify(value))
    },

    module(name): LuaValue {
      around.rule().required.add(textOf(name))
      const source = moduleSource(around.program(), textOf(name))
      return source === undefined ? undefined : luaText(source)
    },
  }
}

export function moduleSource({ modules }: Program, name: string): string | undefined {
  return modules.get(resolveModule(name, [...modules.keys()]) ?? '')
}

/** A script as the `lua` command would read it: past a byte-order mark and a first line that starts with "#". */
export function luaText(source: string): Bytes {
  return toBytes(source.replace(/^\ufeff?(?:#.*)?/, ''))
}
