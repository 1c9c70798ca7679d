import { createHash, randomBytes } from 'node:crypto'
import { WorkflowExecutionAlreadyStartedError } from '@temporalio/client'
import { z } from 'zod'
import { endRun } from '../../clickhouse/runs/end-run.ts'
import { findRun, saveRuns } from '../../clickhouse/runs/runs.ts'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { hasEnded, newRun, type Run, type RunFields, refOf, runIdOf } from '../../domain/runs/run.ts'
import { labelsOf } from '../../domain/runs/workflow-options.ts'
import type { Call } from '../http/routes.ts'
import type { ApiServices } from '../services.ts'
import { askTemporal } from './temporal.ts'

export const acceptedSchema = z.object({ runId: z.string() }).meta({ id: 'Accepted' })

export interface RunStart {
  fields: RunFields
  /** Words for the run's id. */
  subject: string
  /** What makes two requests under one Idempotency-Key the same; by default the path, the query and the body. */
  identity?: unknown
  /** Stores what the run needs. It is not called for a repeated request. */
  prepare?(run: Run): Promise<void>
}

const digest = (value: unknown): string => createHash('sha256').update(JSON.stringify(value)).digest('hex')

/** The order of an object's keys does not make another request. */
function canonical(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(canonical)
  return Object.fromEntries(
    Object.entries(value)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([key, each]) => [key, canonical(each)]),
  )
}

/** Starts the workflow of a recorded run, unless it has one. */
async function dispatch(services: ApiServices, run: Run): Promise<void> {
  const { eagerClient, taskQueue } = services
  const temporal = eagerClient ?? services.temporal
  const options = {
    ...labelsOf(run),
    taskQueue,
    args: [refOf(run)],
    requestEagerStart: eagerClient !== undefined,
    workflowIdReusePolicy: 'REJECT_DUPLICATE' as const,
  }
  await askTemporal({ temporal }, () => temporal.workflow.start(run.kind, options)).catch((error: unknown) => {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error
  })
}

/** Records a run and starts its workflow. A request that repeats an Idempotency-Key gets the run of the first. */
export async function startRun(services: ApiServices, call: Call, start: RunStart): Promise<Run> {
  const { db } = services
  const { namespace, caller, request } = call
  const { fields, subject, identity = [call.query, call.body], prepare } = start
  const key = request.headers.get('Idempotency-Key')
  const id = key
    ? runIdOf(fields.kind, '', digest(key).slice(0, 32))
    : runIdOf(fields.kind, subject, randomBytes(8).toString('hex'))
  const fingerprint = key ? digest([new URL(request.url).pathname, canonical(identity)]) : ''
  const earlier = key ? await findRun(db, { namespace, id }) : undefined
  if (earlier && earlier.fingerprint !== fingerprint) {
    throw new Refusal(`Idempotency-Key: was used for a different request, which started the run "${id}"`, {
      status: 422,
    })
  }
  const run = earlier ?? newRun({ ...fields, namespace, id, fingerprint, createdBy: caller.id })
  if (!earlier) {
    await prepare?.(run)
    await saveRuns(db, [run])
    // The workflow's first step asks the same, and embedded ClickHouse remembers the answer.
    if (services.eagerClient) findRun(db, run).catch(() => undefined)
    services.log.info({ namespace, runId: id, kind: run.kind, createdBy: caller.id }, 'A run was accepted')
  }
  try {
    if (!hasEnded(run.status)) await dispatch(services, run)
  } catch (error) {
    // With a key, the client's next try goes on with this run. Without one it makes another, so this one must not start.
    if (!key) await endRun(db, run, { status: 'failed', error: `it could not be started: ${messageOf(error)}` })
    throw error
  }
  return run
}
