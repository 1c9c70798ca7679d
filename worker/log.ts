import { makeTelemetryFilterString, Runtime, type Logger as TemporalLogger } from '@temporalio/worker'
import { destination, type Logger, pino, stdTimeFunctions } from 'pino'

/** JSON lines on standard error, which leaves standard output to what commands print for people. */
export function createLog(level: string): Logger {
  const formatters = { level: (label: string): object => ({ level: label }) }
  return pino(
    { level, base: null, timestamp: stdTimeFunctions.isoTime, formatters },
    destination({ fd: 2, sync: true }),
  )
}

/** The worker for event rules is meant to have none. */
const ACTIVITIES_ONLY = 'No workflows registered'

/** Sends Temporal's warnings to `log`. Its lines carry the workflow id, which is `NAMESPACE:RUN_ID`. */
export function installTemporalRuntime(log: Logger): void {
  const levels = { TRACE: 'trace', DEBUG: 'trace', INFO: 'debug', WARN: 'warn', ERROR: 'error' } as const
  const write: TemporalLogger['log'] = (level, message, { error, taskToken: _, ...fields } = {}) =>
    log[message.startsWith(ACTIVITIES_ONLY) ? 'debug' : levels[level]]({ ...fields, err: error }, message)
  const at =
    (level: keyof typeof levels): TemporalLogger['info'] =>
    (message, fields) =>
      write(level, message, fields)
  Runtime.install({
    logger: {
      log: write,
      trace: at('TRACE'),
      debug: at('DEBUG'),
      info: at('INFO'),
      warn: at('WARN'),
      error: at('ERROR'),
    },
    shutdownSignals: [],
    telemetryOptions: {
      logging: { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} },
    },
  })
}
