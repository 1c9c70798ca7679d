import { ApplicationFailure, type Context } from '@temporalio/activity'
import { TemporalFailure } from '@temporalio/common'
import type { ActivityInterceptors } from '@temporalio/worker'
import { explainFullDisk, messageOf, Refusal } from '../domain/errors.ts'

const HEARTBEAT_MS = 1000
const ATTEMPTS_FOR_UNKNOWN_FAULTS = 5

/** An outage is retried without end, a refusal never, and a fault that we do not know a few times. */
function toFailure(error: unknown, { info, cancellationSignal }: Context): unknown {
  if (error instanceof TemporalFailure) return error
  if (cancellationSignal.aborted) return cancellationSignal.reason
  if (error instanceof Refusal) {
    const passing = error.status === 503
    return ApplicationFailure.create({
      message: error.message,
      type: passing ? 'Unavailable' : 'Refusal',
      nonRetryable: !passing,
    })
  }
  return info.attempt < ATTEMPTS_FOR_UNKNOWN_FAULTS ? error : ApplicationFailure.nonRetryable(messageOf(error), 'Fault')
}

/** Sends every activity's heartbeats, and decides which of its errors are retried. */
export function activityInterceptors(context: Context): ActivityInterceptors {
  return {
    inbound: {
      async execute(input, next): Promise<unknown> {
        const timer = context.info.heartbeatTimeoutMs ? setInterval(() => context.heartbeat(), HEARTBEAT_MS) : undefined
        try {
          return await next(input)
        } catch (error) {
          throw toFailure(explainFullDisk(error), context)
        } finally {
          clearInterval(timer)
        }
      },
    },
  }
}
