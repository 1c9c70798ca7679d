import { HOUR, MINUTE, SECOND } from '../time/zones.ts'
import type { Hub } from './hub.ts'

/** Why a request to a hub did not succeed. */
export interface Failure {
  reason: string
  /** The code of a SOAP fault. */
  faultCode?: string
  /** Whether the same request could succeed later. */
  passing: boolean
  /** What the hub asked for in Retry-After. */
  retryAfterMs?: number
}

/** What one attempt came to: a result, which may be a failure for good, or the time to wait before the next. */
export type Attempt<Result> = { result: Result } | { retryInMs: number }

/** A lost acknowledgement costs most, so it is tried for about two hours. A poll comes round again anyway. */
const ATTEMPTS = { acknowledgement: 30, message: 10, poll: 3 }
/** A hub that answers with a fault is up and has read the message. */
const ATTEMPTS_AFTER_FAULT = 3
const LONGEST_WAIT = 5 * MINUTE

/** How long to wait after a failed attempt, counted from 1; undefined when it was the last. */
export function backOff(
  hub: Hub,
  sending: keyof typeof ATTEMPTS,
  attempt: number,
  failure: Failure,
): number | undefined {
  const usual = failure.faultCode !== undefined && sending === 'message' ? ATTEMPTS_AFTER_FAULT : ATTEMPTS[sending]
  if (!failure.passing || attempt >= (hub.max_attempts ?? usual)) return undefined
  return Math.max(Math.min(SECOND * 2 ** (attempt - 1), LONGEST_WAIT), Math.min(failure.retryAfterMs ?? 0, HOUR))
}
