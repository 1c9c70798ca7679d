import { z } from 'zod'

export const MAX_PAYLOAD_BYTES = 4 * 1024 * 1024

/** Bytes as a string of one character each. Payloads need not be text, and strings cross processes fastest. */
export type Bytes = string

const NOT_ASCII = /[\u0080-\uffff]/
const BYTES_AT_A_TIME = 8192

export function toBytes(text: string): Bytes {
  if (!NOT_ASCII.test(text)) return text
  const encoded = new TextEncoder().encode(text)
  let bytes = ''
  for (let from = 0; from < encoded.length; from += BYTES_AT_A_TIME)
    bytes += String.fromCharCode(...encoded.subarray(from, from + BYTES_AT_A_TIME))
  return bytes
}

/** Reads UTF-8. */
export function toText(bytes: Bytes): string {
  if (!NOT_ASCII.test(bytes)) return bytes
  const codes = new Uint8Array(bytes.length)
  for (let index = 0; index < bytes.length; index++) codes[index] = bytes.charCodeAt(index)
  return new TextDecoder().decode(codes)
}

/** The value of a JSON payload; any other payload is its text. */
export function parsePayload(payload: Bytes): unknown {
  const text = toText(payload)
  try {
    return JSON.parse(text)
  } catch {
    return text
  }
}

export const ORIGINS = ['broker', 'http', 'pmq', 'tick'] as const

/** One entry of the inbox. The topic of a `tick` is its rule, and the payload its time. */
export interface Arrival {
  origin: (typeof ORIGINS)[number]
  topic: string
  payload: Bytes
  /** With `packetId`, names the delivery of a message that is acknowledged. */
  sender?: string
  packetId?: number
  /** MQTT's DUP flag: the sender has tried before, and does not know whether it arrived. */
  resent?: boolean
}

/** A message that a commit holds, to be stored, sent to the brokers, or both. */
export interface Message {
  topic: string
  payload: Bytes
  time: number
  /** Empty for one from outside. */
  rule: string
  outgoing: boolean
}

/** The rule, the time, the severity and the text. */
export const logLineSchema = z.tuple([z.string(), z.number(), z.string(), z.string()])
export type LogLine = z.infer<typeof logLineSchema>
