/** What happened in a namespace: something arrived or was defined, or the engine committed. */
export type Occasion = 'work' | 'commit'

export interface Bell {
  /** Resolves once it has rung since the last wait, or when it is time to look anyway. */
  wait(signal?: AbortSignal): Promise<void>
  close(): void
}

/** Tells readers in this process at once of what it writes. What other processes write, they find by looking. */
export class Bells {
  readonly #pollMs: number
  readonly #listeners = new Map<string, Set<() => void>>()

  constructor(pollMs: number) {
    this.#pollMs = pollMs
  }

  ring(namespace: string, occasion: Occasion): void {
    for (const listener of this.#listeners.get(`${namespace}/${occasion}`) ?? []) listener()
  }

  listen(namespace: string, occasion: Occasion): Bell {
    const key = `${namespace}/${occasion}`
    const listeners = this.#listeners.get(key) ?? new Set()
    let rung = false
    let wake: (() => void) | undefined
    const listener = (): void => {
      rung = true
      wake?.()
    }
    this.#listeners.set(key, listeners.add(listener))
    return {
      wait: async (signal): Promise<void> => {
        if (!rung && !signal?.aborted) {
          const timer = setTimeout(listener, this.#pollMs)
          signal?.addEventListener('abort', listener)
          await new Promise<void>((resolve) => {
            wake = resolve
          })
          clearTimeout(timer)
          signal?.removeEventListener('abort', listener)
        }
        rung = false
      },
      close: (): void => {
        if (listeners.delete(listener) && listeners.size === 0) this.#listeners.delete(key)
      },
    }
  }
}
