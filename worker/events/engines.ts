import type { Client } from '@temporalio/client'
import type { Logger } from 'pino'
import { type BRIDGE, ENGINE } from '../../domain/events/engine.ts'
import { labelsOf } from '../../domain/runs/workflow-options.ts'

const RECHECK_MS = 2000
const CALL_TIMEOUT_MS = 10_000

/** Starts the workflows behind event rules. An engine with nothing to do ends, so each write sees that there is one. */
export class Engines {
  readonly #temporal: Client
  readonly #taskQueue: string
  readonly #log: Logger
  /** For each namespace that was just seen to, whether it has been written to again. */
  readonly #recent = new Map<string, boolean>()
  #closed = false

  constructor({ temporal, taskQueue, log }: { temporal: Client; taskQueue: string; log: Logger }) {
    this.#temporal = temporal
    this.#taskQueue = taskQueue
    this.#log = log
  }

  /** `replace` is for when the worker that had it is known to be dead, and spares the wait for its heartbeat. */
  async start(
    { workflow, ...naming }: typeof ENGINE | typeof BRIDGE,
    namespace: string,
    replace = false,
  ): Promise<void> {
    await this.#temporal.withDeadline(Date.now() + CALL_TIMEOUT_MS, () =>
      this.#temporal.workflow.start(workflow, {
        ...labelsOf({ namespace, ...naming }),
        taskQueue: this.#taskQueue,
        args: [namespace],
        workflowIdConflictPolicy: replace ? 'TERMINATE_EXISTING' : 'USE_EXISTING',
      }),
    )
  }

  /** Looks now and once more a little later, since the engine that is found may be just ending. */
  wake(namespace: string): void {
    const isRecent = this.#recent.has(namespace)
    this.#recent.set(namespace, true)
    if (!isRecent) void this.#look(namespace)
  }

  close(): void {
    this.#closed = true
  }

  async #look(namespace: string): Promise<void> {
    if (this.#closed) return
    await this.start(ENGINE, namespace).catch((error: unknown) => {
      this.#recent.set(namespace, true)
      if (!this.#closed) this.#log.warn({ namespace, err: error }, 'Could not start the event rules; trying again')
    })
    setTimeout(() => {
      if (!this.#recent.get(namespace)) return void this.#recent.delete(namespace)
      this.#recent.set(namespace, false)
      void this.#look(namespace)
    }, RECHECK_MS).unref()
  }
}
