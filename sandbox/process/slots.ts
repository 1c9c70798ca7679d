import type { LaunchOptions } from './launch.ts'
import { SandboxProcess } from './process.ts'

interface Slot {
  process: SandboxProcess | undefined
}

/** Who asks for a slot. One object stands for all the work of one batch. */
export interface Owner {
  isSmall: boolean
}

/**
 * A fixed number of places for sandbox processes, which start when first needed. Owners that wait take turns. A turn of
 * a large owner can be long, so there is a spare place that only small ones get.
 */
export class ProcessSlots {
  readonly size: number
  readonly #options: LaunchOptions
  readonly #all: Slot[]
  readonly #free: Slot[]
  readonly #spare: Slot = { process: undefined }
  #isSpareFree = true
  readonly #waiting = new Map<Owner, ((slot: Slot) => void)[]>()
  #closed = false

  constructor(size: number, options: LaunchOptions) {
    this.size = size
    this.#options = options
    this.#all = Array.from({ length: size }, () => ({ process: undefined }))
    this.#free = [...this.#all]
  }

  /** Lends `work` a slot. Its argument gives that slot's process, a new one if the last has ended. */
  async use<Result>(
    { owner, signal }: { owner: Owner; signal?: AbortSignal | undefined },
    work: (process: () => SandboxProcess) => Promise<Result>,
  ): Promise<Result> {
    const slot =
      this.#take(owner) ??
      (await new Promise<Slot>((resolve) => this.#waiting.set(owner, [...(this.#waiting.get(owner) ?? []), resolve])))
    const kill = (): void => void slot.process?.close()
    signal?.addEventListener('abort', kill)
    let isUsed = false
    try {
      return await work(() => {
        signal?.throwIfAborted()
        if (this.#closed) throw new Error('the sandbox is closed')
        if (!slot.process?.alive) slot.process = new SandboxProcess(this.#options)
        isUsed = true
        return slot.process
      })
    } catch (error) {
      // It may still be at work for the owner that gave up.
      if (isUsed) kill()
      throw signal?.aborted ? signal.reason : error
    } finally {
      signal?.removeEventListener('abort', kill)
      this.#pass(slot)
    }
  }

  async close(): Promise<void> {
    this.#closed = true
    await Promise.all([...this.#all, this.#spare].map((slot) => slot.process?.close()))
  }

  #take({ isSmall }: Owner): Slot | undefined {
    if (this.#free.length > 0 || !isSmall || !this.#isSpareFree) return this.#free.pop()
    this.#isSpareFree = false
    return this.#spare
  }

  #pass(slot: Slot): void {
    for (const [owner, [next, ...rest]] of this.#waiting) {
      if (slot === this.#spare && !owner.isSmall) continue
      this.#waiting.delete(owner)
      if (rest.length > 0) this.#waiting.set(owner, rest)
      next?.(slot)
      return
    }
    if (slot === this.#spare) this.#isSpareFree = true
    else this.#free.push(slot)
  }
}
