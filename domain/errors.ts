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

/** Whether `error` is a refusal that trying again would not mend. */
export function isFinalRefusal(error: unknown): error is Refusal {
  return error instanceof Refusal && error.status !== 503
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** A 503 for an error that comes of a full disk, whether Node or ClickHouse has met it; any other error as it is. */
export function explainFullDisk<Fault>(error: Fault): Fault | Refusal {
  const isFull =
    !(error instanceof Refusal) &&
    /No space left on device|ENOSPC|NOT_ENOUGH_SPACE|not enough space/i.test(messageOf(error))
  if (!isFull) return error
  return new Refusal('The disk is full: free some space, and work will go on', { status: 503, cause: error })
}
