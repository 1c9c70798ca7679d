import { makeTelemetryFilterString, Runtime, type Logger as TemporalLogger } from '@temporalio/worker'
import { destination, type Logger, pino, stdTimeFunctions } from 'pino'

const MAX_UNWRITTEN_BYTES = 8 * 1024 * 1024

/** JSON lines on standard error, which leaves standard output to what commands print for people. */
export function createLog(level: string): Logger {
  const formatters = { level: (label: string): object => ({ level: label }) }
  const output = destination({ fd: 2, sync: true, maxLength: MAX_UNWRITTEN_BYTES })
  // A log on a full disk must not end the process.
  output.on('error', () => undefined)
  return pino({ level, base: null, timestamp: stdTimeFunctions.isoTime, formatters }, output)
}

/** The worker for event rules is meant to have none. */
const ACTIVITIES_ONLY = 'No workflows registered'

/** `namespace` and `runId` mean ours in every line. Temporal's own give way to those in a run's workflow id. */
function withRunId({ namespace: _, runId: workflowRunId, ...fields }: Record<string, unknown>): object {
  const [, namespace, runId] = /^([^:]+):([\w-]+-[\da-f]{8,})(?::children)?$/.exec(String(fields.workflowId)) ?? []
  return { namespace, runId, workflowRunId, ...fields }
}

/** Sends Temporal's warnings to `log`. */
export function installTemporalRuntime(log: Logger): void {
  const levels = { TRACE: 'trace', DEBUG: 'trace', INFO: 'debug', WARN: 'warn', ERROR: 'error' } as const
  const write: TemporalLogger['log'] = (level, message, { error, taskToken: _, ...fields } = {}) =>
    log[message.startsWith(ACTIVITIES_ONLY) ? 'debug' : levels[level]]({ ...withRunId(fields), err: error }, message)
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
