import { type Client, WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/client'
import type { Database } from '../../clickhouse/connection/database.ts'
import { endRun } from '../../clickhouse/runs/end-run.ts'
import { findRun, getRun } from '../../clickhouse/runs/runs.ts'
import { listOpenRuns } from '../../clickhouse/upkeep/open-runs.ts'
import { dropStages, listStagingRuns } from '../../clickhouse/writes/stage.ts'
import { hasEnded, type Run, refOf } from '../../domain/runs/run.ts'
import { labelsOf, workflowIdOf } from '../../domain/runs/workflow-options.ts'
import { MINUTE } from '../../domain/time/zones.ts'

/** Until a run is this old, whoever recorded it may be about to start it. */
const GRACE = MINUTE
const PAGE = 1000

export interface RunServices {
  db: Database
  temporal: Client
  taskQueue: string
}

async function statusOf(temporal: Client, workflowId: string): Promise<string | undefined> {
  try {
    return (await temporal.workflow.getHandle(workflowId).describe()).status.name
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined
    throw error
  }
}

async function start({ temporal, taskQueue }: RunServices, run: Run, now: number): Promise<void> {
  const countdown = Math.max(run.countdown - (now - run.createdAt) / 1000, 0)
  const args = [{ ...refOf(run), countdown }]
  await temporal.workflow
    .start(run.kind, { ...labelsOf(run), taskQueue, args, workflowIdReusePolicy: 'REJECT_DUPLICATE' })
    .catch((error: unknown) => {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error
    })
}

/** Starts each open run that never got a workflow, and fails each whose workflow closed without recording its end. */
export async function reconcileRuns(services: RunServices, now: number): Promise<void> {
  const { db, temporal } = services
  for (let after = { namespace: '', id: '' }, more = true; more; ) {
    const keys = await listOpenRuns(db, after, PAGE)
    for (const key of keys) {
      const status = await statusOf(temporal, workflowIdOf(key))
      if (status === 'RUNNING' || status === 'CONTINUED_AS_NEW') continue
      // Read only now, since a workflow records the end of its run before it closes.
      const run = await getRun(db, key)
      if (hasEnded(run.status) || (status === undefined && now - run.createdAt < GRACE)) continue
      const hasBegun = run.version > 0 || run.progress !== null
      if (status === undefined && !hasBegun) await start(services, run, now)
      // The workflow may have been started, and have begun the run, since Temporal was asked.
      else if (status !== undefined || (await statusOf(temporal, workflowIdOf(key))) === undefined) {
        const fate = status === undefined ? 'was lost' : `closed as ${status.toLowerCase()}`
        await endRun(db, run, { status: 'failed', error: `its workflow ${fate} before the run had ended` })
      }
    }
    after = keys.at(-1) ?? after
    more = keys.length === PAGE
  }
}

/** Drops what an attempt staged after its run had ended. */
export async function dropAbandonedStages(db: Database): Promise<void> {
  for (const key of await listStagingRuns(db)) {
    const run = await findRun(db, key)
    if (run && hasEnded(run.status)) await dropStages(db, key)
  }
}
