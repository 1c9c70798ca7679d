import type { Run } from './run.ts'
import { workflowIdOf } from './workflow-options.ts'

/**
 * Tells the requests that wait in this process of the runs that its worker has just recorded as ended. It only saves
 * them a round through Temporal, which is how they hear of every other ending.
 */
export class Endings {
  readonly #listeners = new Map<string, Set<(run: Run) => void>>()

  announce(run: Run): void {
    for (const listener of this.#listeners.get(workflowIdOf(run)) ?? []) listener(run)
  }

  /** Gives the function that stops the listening. */
  listen(run: Run, listener: (run: Run) => void): () => void {
    const key = workflowIdOf(run)
    const listeners = this.#listeners.get(key) ?? new Set()
    this.#listeners.set(key, listeners.add(listener))
    return () => {
      listeners.delete(listener)
      if (listeners.size === 0) this.#listeners.delete(key)
    }
  }
}
