import { z } from 'zod'
import type { EventRule, Severity } from '../../domain/events/definitions.ts'
import { type Bytes, logLineSchema } from '../../domain/events/messages.ts'

export const CHILD_BUNDLE = 'events/child.bundle.cjs'
export const WASM_FILE = 'events/child.bundle.wasm'

/** The name of `gwaTrigger`, and the message. A `CRON` event has its rule in place of a topic. */
export type RuleEvent = [trigger: 'MQTT' | 'PMQ' | 'CRON' | 'CFG-CHANGE', topic: string, payload: Bytes]

export interface ActiveRule extends EventRule {
  id: string
  version: number
  max_exec_time: number
  rule_log_severity: Severity
}

/** All that a namespace's rules run on. Rules that are new or changed since the last program are started afresh. */
export interface Program {
  rules: ActiveRule[]
  modules: Map<string, string>
  parameters: Record<string, unknown>
  /** Whether the rules are only taken away because the engine stops. */
  ending?: boolean
}

/** What earlier turns have left. */
export interface Memory {
  /** By rule. */
  variables: Map<string, Bytes>
  /** The last payload, by topic. */
  cache: Map<string, Bytes>
}

/** A rule that took the process down in an earlier try at this turn, to be stopped when `event` is reached. */
export interface Ban {
  rule: string
  /** -1 is the change of program. */
  event: number
  reason: string
}

/** `variables` come with each program, and `cache` with the first. */
export interface Turn extends Partial<Memory> {
  program?: Program | undefined
  events: RuleEvent[]
  bans: Ban[]
  /** Whether to name each execution in a note before it starts, which is slow. */
  careful: boolean
}

export const noteSchema = z.object({ rule: z.string(), event: z.number() })

/** The event that caused it (-1 for a change of program), and the message. */
const outputSchema = z.tuple([z.number(), z.string(), z.string(), z.string()])
export type Output = [event: number, rule: string, topic: string, payload: Bytes]

const reportSchema = z.object({
  rule: z.string(),
  executions: z.number(),
  errors: z.number(),
  lastError: z.string().optional(),
  /** Why it could not start; null when it has just started. */
  startError: z.string().nullish(),
  /** Why it must be blacklisted. */
  stopped: z.string().optional(),
  variables: z.string().optional(),
})

export type Report = z.infer<typeof reportSchema>

const resultSchema = z.object({
  type: z.literal('result'),
  /** How many of the events were dealt with; a turn ends early once it is long or has made much. */
  consumed: z.number(),
  outputs: z.array(outputSchema),
  logs: z.array(logLineSchema),
  reports: z.array(reportSchema),
  /** A null payload has been pushed out of the cache. */
  cache: z.map(z.string(), z.string().nullable()),
})

export type TurnResult = z.infer<typeof resultSchema>

/** A `gwaGet`. `outputs` are those since the last question, so that the answer can take them into account. */
const questionSchema = z.object({
  type: z.literal('get'),
  path: z.string(),
  event: z.number(),
  outputs: z.array(outputSchema),
})

export type Question = z.infer<typeof questionSchema>
export type Answer = { json: Bytes } | { fault: string }

export const replySchema = z.discriminatedUnion('type', [
  resultSchema,
  questionSchema,
  z.object({ type: z.literal('busy') }),
  // What the rule did in this turn cannot be kept, since its variables cannot be.
  z.object({ type: z.literal('unsaved'), rule: z.string(), reason: z.string() }),
])

export type ChildReply = z.infer<typeof replySchema>
