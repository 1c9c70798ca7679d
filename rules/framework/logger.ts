import type { RuleLog } from '../../domain/flows/execution.ts'

export const MAX_LOGS = 200
export const MAX_LOG_LENGTH = 4096

type Log = (...parts: unknown[]) => void

/** Each line becomes an audit event of the run, however the flow ends. */
export interface RuleLogger {
  debug: Log
  info: Log
  log: Log
  warning: Log
  warn: Log
  error: Log
}

export function describeValue(value: unknown): string {
  try {
    if (value instanceof Error) return `${value.name}: ${value.message}`
    return typeof value === 'object' && value !== null ? JSON.stringify(value) : String(value)
  } catch {
    return '[a value that cannot be written as text]'
  }
}

export function createLogger(write: (level: RuleLog['level'], message: string) => void): RuleLogger {
  const at =
    (level: RuleLog['level']): Log =>
    (...parts) =>
      write(level, parts.map(describeValue).join(' ').slice(0, MAX_LOG_LENGTH))
  const [info, warning] = [at('info'), at('warning')]
  return { debug: at('debug'), info, log: info, warning, warn: warning, error: at('error') }
}
