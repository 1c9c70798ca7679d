/** What has to be stopped, in the reverse of the order in which it was started. */
export class Shutdown {
  readonly #steps: (() => unknown)[] = []
  #running: Promise<void> | undefined

  add(step: () => unknown): void {
    this.#steps.push(step)
  }

  /** Takes every step even if one fails, and then reports the first failure. */
  run(): Promise<void> {
    this.#running ??= this.#takeSteps()
    return this.#running
  }

  async #takeSteps(): Promise<void> {
    const failures: unknown[] = []
    for (let step = this.#steps.pop(); step; step = this.#steps.pop()) {
      try {
        await step()
      } catch (error) {
        failures.push(error)
      }
    }
    if (failures.length > 0) throw failures[0]
  }
}
