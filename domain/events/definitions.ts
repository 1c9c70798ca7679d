import { z } from 'zod'
import { cronSchema } from '../schedules/cron.ts'
import { timezoneSchema } from '../time/schemas.ts'
import { filterSchema } from './topics.ts'

export const SEVERITIES = ['TRACE', 'DEBUG', 'INFO', 'WARNING', 'ERROR', 'CRITICAL'] as const
export const severitySchema = z.enum(SEVERITIES)
export type Severity = z.infer<typeof severitySchema>

const MAX_SOURCE_LENGTH = 1_000_000
const MAX_EXEC_TIME_MS = 60_000

export const execTimeSchema = z.number().min(1).max(MAX_EXEC_TIME_MS)

const sourceSchema = z
  .string({ error: 'must be the Lua text' })
  .max(MAX_SOURCE_LENGTH, `must be at most ${MAX_SOURCE_LENGTH} characters`)
const filtersSchema = z.array(filterSchema).max(1000).optional()

export const eventRuleSchema = z.strictObject({
  source: sourceSchema,
  triggers: z.strictObject({
    'on-publish': filtersSchema,
    'on-pmq': filtersSchema,
    'on-tick': z.array(cronSchema).max(100).optional(),
    'on-config-change': z.boolean().optional(),
  }),
  'cached-topics': z.strictObject({ 'on-publish': filtersSchema, 'on-pmq': filtersSchema }).optional(),
  max_exec_time: execTimeSchema.optional().describe('Milliseconds of processor time'),
  rule_log_severity: severitySchema.optional(),
  optimize_disk_usage: z.boolean().optional().describe('Has no effect: variables are saved once for each batch'),
  timezone: timezoneSchema.optional().describe('Of on-tick, os.date and os.time; UTC by default'),
})

export type EventRule = z.infer<typeof eventRuleSchema>

export const luaModuleSchema = z.strictObject({ source: sourceSchema })

export const blacklistingSchema = z.strictObject({
  reason: z.string().max(4096).optional(),
  ruleVersion: z.int().min(0).optional().describe('Holds for this version of the rule alone; absent means for all'),
})

export type Blacklisting = z.infer<typeof blacklistingSchema>

export function disables(entry: Blacklisting | undefined, ruleVersion: number): boolean {
  return entry !== undefined && (entry.ruleVersion ?? ruleVersion) === ruleVersion
}

export function readsQueues(rule: EventRule): boolean {
  return Boolean(rule.triggers['on-pmq']?.length || rule['cached-topics']?.['on-pmq']?.length)
}

/** What `require` finds without a stored module. */
export const BUILT_IN_MODULES = ['_G', 'bit32', 'coroutine', 'math', 'os', 'string', 'table', 'utf8']

/** The module that `require(name)` means: the one with that id, or the only one of that name in a folder. */
export function resolveModule(name: string, ids: readonly string[]): string | undefined {
  const dotted = name.replaceAll('/', '.')
  const spellings = [dotted, `${dotted}.init`]
  const inFolders = ids.filter((id) => spellings.some((spelling) => id.endsWith(`.${spelling}`)))
  return spellings.find((id) => ids.includes(id)) ?? (inFolders.length === 1 ? inFolders[0] : undefined)
}
