import { isGrpcDeadlineError, isGrpcServiceError, ServiceError } from '@temporalio/client'
import { messageOf, Refusal } from '../../domain/errors.ts'
import type { ApiServices } from '../services.ts'

const CALL_TIMEOUT_MS = 10_000

/** Makes a call to Temporal with a deadline, and turns a failure to reach it into a 503. */
export async function askTemporal<Result>(
  { temporal }: Pick<ApiServices, 'temporal'>,
  call: () => Promise<Result>,
): Promise<Result> {
  try {
    return await temporal.withDeadline(Date.now() + CALL_TIMEOUT_MS, call)
  } catch (cause) {
    if (!(cause instanceof ServiceError) && !isGrpcServiceError(cause)) throw cause
    const said = messageOf(cause.cause ?? cause)
    const reason = isGrpcDeadlineError(cause) ? `it has not answered in ${CALL_TIMEOUT_MS / 1000} s` : said
    throw new Refusal(`Temporal is not available: ${reason}`, { status: 503, cause })
  }
}
