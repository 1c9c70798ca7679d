import { setTimeout as sleep } from 'node:timers/promises'
import { ApiError } from '../client/client.ts'
import { messageOf, Refusal } from '../domain/errors.ts'
import { MINUTE, SECOND } from '../domain/time/zones.ts'
import { type Context, POLLING_FREQ_KEY, POLLING_TIMEOUT_KEY } from './context.ts'

const show = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value))

/** What a check throws when it sees something else than it expects. */
export class Mismatch extends Refusal {
  constructor(subject: string, expected: unknown, seen: unknown) {
    super(`${subject}\n  expected:  ${show(expected)}\n  last seen: ${show(seen)}`)
  }
}

/** Waiting does not mend a mistake in the step's code or in its request. */
function isFinal(error: unknown): boolean {
  if (error instanceof ApiError) return [400, 401, 403].includes(error.httpStatus)
  return error instanceof TypeError || error instanceof ReferenceError
}

/**
 * Calls `check` until it neither throws nor returns false, with the timeout and frequency in the context, and returns
 * what it gave. After the timeout it fails with the last error.
 */
export async function checkActionPeriodically<Result>(
  context: Context,
  check: () => Result | Promise<Result>,
): Promise<Result> {
  const timeout = context[POLLING_TIMEOUT_KEY] * MINUTE
  const deadline = performance.now() + timeout
  for (let tries = 1; ; tries++) {
    try {
      const result = await check()
      if (result === false) throw new Mismatch('The check', true, false)
      return result
    } catch (error) {
      const left = deadline - performance.now()
      if (isFinal(error)) throw error
      if (left <= 0) {
        const effort = `${tries} ${tries === 1 ? 'try' : 'tries'} in ${Math.round(timeout) / SECOND} s`
        throw new Refusal(`${messageOf(error)}\nGave up after ${effort}.`, { cause: error })
      }
      await sleep(Math.min(context[POLLING_FREQ_KEY] * SECOND, left))
    }
  }
}
