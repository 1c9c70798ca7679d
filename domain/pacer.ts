/** Lets a long loop share the event loop, so that requests are answered while it runs: `if (pacer.due) await pacer.rest()`. */
export class Pacer {
  readonly #sliceMs: number
  #since = performance.now()

  constructor(sliceMs = 4) {
    this.#sliceMs = sliceMs
  }

  get due(): boolean {
    return performance.now() - this.#since > this.#sliceMs
  }

  async rest(): Promise<void> {
    await new Promise(setImmediate)
    this.#since = performance.now()
  }
}
