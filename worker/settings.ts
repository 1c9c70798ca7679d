import { availableParallelism, homedir } from 'node:os'
import { join, resolve } from 'node:path'
import { z } from 'zod'
import { type HubSettings, readHubSettings } from '../domain/messages/settings.ts'
import { parseOrRefuse } from '../domain/validation.ts'
import { type EventSettings, readEventSettings } from './events/settings.ts'

export const DEFAULT_TASK_QUEUE = 'meterloom'
export const DEFAULT_PORT = 8470

const count = (fallback: number): z.ZodDefault<z.ZodCoercedNumber> =>
  z.coerce.number().int().positive().default(fallback)

const environmentSchema = z.object({
  METERLOOM_DATA: z.string().default('.meterloom'),
  METERLOOM_HOST: z.string().default('127.0.0.1'),
  METERLOOM_PORT: z.coerce.number().int().min(0).max(65_535).default(DEFAULT_PORT),
  METERLOOM_METRICS_PORT: z.coerce.number().int().min(0).max(65_535).optional(),
  METERLOOM_MAX_REQUESTS: count(2048),
  METERLOOM_API_KEY: z.string().optional(),
  METERLOOM_LOG_LEVEL: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
  METERLOOM_TASK_QUEUE: z.string().default(DEFAULT_TASK_QUEUE),
  METERLOOM_TEMPORAL_BINARY: z.string().optional(),
  METERLOOM_TEMPORAL_UI_URL: z.url().optional(),
  METERLOOM_RULE_PROCESSES: count(availableParallelism()),
  METERLOOM_RULE_TIMEOUT_SECONDS: count(30),
  METERLOOM_RULE_MEMORY_MB: count(1024),
  CLICKHOUSE_URL: z.string().optional(),
  TEMPORAL_ADDRESS: z.string().optional(),
})

export interface Settings {
  /** The folder for embedded ClickHouse and Temporal, and for the first API key. */
  data: string
  host: string
  /** 0 takes any free port. */
  port: number
  /** Where metrics are served without a key, if anywhere. */
  metricsPort: number | undefined
  maxRequests: number
  apiKey: string | undefined
  logLevel: string
  taskQueue: string
  clickhouseUrl: string | undefined
  temporalAddress: string | undefined
  temporalBinary: string | undefined
  temporalUiUrl: string | undefined
  hubs: HubSettings
  events: EventSettings
  rules: { processes: number; ruleTimeoutMs: number; memoryMb: number }
}

/** Settings from the environment, in which an empty variable counts as unset. */
export function readSettings(environment: NodeJS.ProcessEnv): Settings {
  const given = Object.fromEntries(Object.entries(environment).filter(([, value]) => value))
  const values = parseOrRefuse(environmentSchema, given, 'environment')
  return {
    data: resolve(values.METERLOOM_DATA),
    host: values.METERLOOM_HOST,
    port: values.METERLOOM_PORT,
    metricsPort: values.METERLOOM_METRICS_PORT,
    maxRequests: values.METERLOOM_MAX_REQUESTS,
    apiKey: values.METERLOOM_API_KEY,
    logLevel: values.METERLOOM_LOG_LEVEL,
    taskQueue: values.METERLOOM_TASK_QUEUE,
    clickhouseUrl: values.CLICKHOUSE_URL,
    temporalAddress: values.TEMPORAL_ADDRESS,
    temporalBinary: values.METERLOOM_TEMPORAL_BINARY,
    temporalUiUrl: values.METERLOOM_TEMPORAL_UI_URL,
    hubs: readHubSettings(given),
    events: readEventSettings(given),
    rules: {
      processes: values.METERLOOM_RULE_PROCESSES,
      ruleTimeoutMs: values.METERLOOM_RULE_TIMEOUT_SECONDS * 1000,
      memoryMb: values.METERLOOM_RULE_MEMORY_MB,
    },
  }
}

/** Where the Temporal binary and the list of running servers are kept for this user. */
export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'meterloom')
}
