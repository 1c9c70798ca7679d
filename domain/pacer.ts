const SLICE_MS = 4

/** Lets a long loop share the event loop, so that requests are answered while it runs: `if (pacer.due) await pacer.rest()`. */
export class Pacer {
  #since = performance.now()

  get due(): boolean {
    return performance.now() - this.#since > SLICE_MS
  }

  async rest(): Promise<void> {
    await new Promise(setImmediate)
    this.#since = performance.now()
  }
}
