import { setTimeout as sleep } from 'node:timers/promises'
import { Refusal } from '../domain/errors.ts'

/** Well past the time that requests and activities get; only a service that does not answer makes it run out. */
const DEADLINE_MS = 45_000

async function deadline(): Promise<never> {
  await sleep(DEADLINE_MS, undefined, { ref: false })
  throw new Refusal(`Stopped after ${DEADLINE_MS / 1000} s without finishing; open runs go on at the next start`)
}

/** What has to be stopped, in the reverse of the order in which it was started. */
export class Shutdown {
  readonly #steps: (() => unknown)[] = []
  #running: Promise<void> | undefined

  add(step: () => unknown): void {
    this.#steps.push(step)
  }

  /** Takes every step even if one fails, and then reports the first failure. */
  run(): Promise<void> {
    this.#running ??= Promise.race([this.#takeSteps(), deadline()])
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
