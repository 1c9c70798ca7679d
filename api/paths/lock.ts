import { WorkflowExecutionAlreadyStartedError, WorkflowFailedError } from '@temporalio/client'
import { rootCause } from '@temporalio/common'
import type { Rejection } from '../../clickhouse/paths/change-catalog.ts'
import { Refusal } from '../../domain/errors.ts'
import { catalogLockOf } from '../../domain/paths/lock.ts'
import type { CatalogChange, Deletion } from '../../domain/paths/statements.ts'
import { labelsOf } from '../../domain/runs/workflow-options.ts'
import { MINUTE } from '../../domain/time/zones.ts'
import { askTemporal } from '../runs/temporal.ts'
import type { ApiServices } from '../services.ts'

export const PATIENCE_MS = 4 * MINUTE

/** A batch and its outcome must each fit in a Temporal payload. */
export const MAX_BATCH_BYTES = 500_000
export const MAX_BATCH_CHANGES = 2000

interface Waiting {
  author: string
  script: CatalogChange[]
  bytes: number
  resolve(rejection: Rejection | null): void
  reject(error: unknown): void
}

/** Runs workflows under a namespace's lock. The changes that arrive while it is held share the next workflow. */
export class CatalogLock {
  readonly #services: ApiServices
  readonly #queues = new Map<string, Waiting[]>()

  constructor(services: ApiServices) {
    this.#services = services
  }

  /** Applies the changes in order, up to the first that is refused, which it returns. */
  change(namespace: string, author: string, script: CatalogChange[]): Promise<Rejection | null> {
    return new Promise((resolve, reject) => {
      const queue = this.#queues.get(namespace) ?? []
      queue.push({ author, script, bytes: Buffer.byteLength(JSON.stringify(script)), resolve, reject })
      if (this.#queues.has(namespace)) return
      this.#queues.set(namespace, queue)
      queueMicrotask(() => this.#drain(namespace, queue))
    })
  }

  async delete(namespace: string, author: string, deletion: Deletion): Promise<void> {
    await this.#run(namespace, 'deleteSeries', 'Delete from the path catalog', { namespace, author, deletion })
  }

  async #drain(namespace: string, queue: Waiting[]): Promise<void> {
    for (let first = queue[0]; first; first = queue[0]) {
      const { author } = first
      let [bytes, changes] = [0, 0]
      const end = queue.findIndex((each, index) => {
        bytes += each.bytes
        changes += each.script.length
        return index > 0 && (each.author !== author || bytes > MAX_BATCH_BYTES || changes > MAX_BATCH_CHANGES)
      })
      const batch = queue.splice(0, end < 0 ? queue.length : end)
      const request = { namespace, author, scripts: batch.map(({ script }) => script) }
      try {
        const rejections = await this.#run<(Rejection | null)[]>(
          namespace,
          'changeCatalog',
          'Change the path catalog',
          request,
        )
        for (const [index, { resolve }] of batch.entries()) resolve(rejections[index] ?? null)
      } catch (error) {
        for (const { reject } of batch) reject(error)
      }
    }
    this.#queues.delete(namespace)
  }

  async #run<Result>(namespace: string, workflow: string, summary: string, request: unknown): Promise<Result> {
    const { temporal, taskQueue, stopping } = this.#services
    const workflowId = catalogLockOf(namespace)
    const options = { ...labelsOf({ namespace, id: '', summary }), workflowId, taskQueue, args: [request] }
    const patience = new AbortController()
    const giveUp = (): void => patience.abort()
    const timer = setTimeout(giveUp, PATIENCE_MS)
    stopping.addEventListener('abort', giveUp, { signal: patience.signal })
    const ended = (runId?: string): Promise<Result> =>
      temporal.withAbortSignal(patience.signal, () => temporal.workflow.getHandle(workflowId, runId).result())
    try {
      while (!patience.signal.aborted) {
        const handle = await askTemporal(this.#services, () => temporal.workflow.start(workflow, options)).catch(
          (error: unknown) => {
            if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error
          },
        )
        if (handle) return await ended(handle.firstExecutionRunId).catch(unfinished)
        // How the holder ends is its own affair.
        await ended().catch(() => undefined)
      }
      throw new Refusal('the catalog is busy with another statement, so this one was not begun; try again', {
        status: 503,
      })
    } finally {
      clearTimeout(timer)
      giveUp()
    }
  }
}

function unfinished(cause: unknown): never {
  if (cause instanceof WorkflowFailedError)
    throw new Error(`The statement failed: ${rootCause(cause.cause)}`, { cause })
  throw new Refusal('the statement has not finished yet; it goes on as long as a worker is running', {
    status: 503,
    cause,
  })
}
