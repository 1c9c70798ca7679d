export type RefusalStatus = 400 | 401 | 403 | 404 | 409 | 413 | 415 | 422 | 429 | 503

/**
 * A request or an input that Meterloom will not act on. The message names the cause and the place.
 * The API turns it into a problem document; an activity fails with it, and retries only on 503.
 */
export class Refusal extends Error {
  override readonly name = 'Refusal'
  readonly status: RefusalStatus

  constructor(message: string, options: { status?: RefusalStatus; cause?: unknown } = {}) {
    super(message, { cause: options.cause })
    this.status = options.status ?? 400
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}
