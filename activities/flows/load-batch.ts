import { loadSnapshots, type Surveyed } from '../../clickhouse/datasources/snapshots.ts'
import { loadClassifiers } from '../../clickhouse/definitions/definitions.ts'
import { type Batch, loadTargets } from '../../clickhouse/runs/targets.ts'
import type { FlowSetting, FlowTarget } from '../../domain/flows/execution.ts'
import { type FlowRun, flowRunSchema } from '../../domain/flows/requests.ts'
import type { Run, RunRef } from '../../domain/runs/run.ts'
import type { WorkerContext } from '../context.ts'
import { StoreHost } from './host.ts'

export interface LoadedTarget extends FlowTarget, Pick<Surveyed, 'stored'> {
  /** The channels that the run before this one read or wrote there. */
  channels: string[]
}

export interface LoadedBatch {
  run: Run
  request: FlowRun
  /** What the run may read: all that is older than its own writes. */
  scope: { namespace: string; asOf: number }
  setting: FlowSetting
  host: StoreHost
  targets: LoadedTarget[]
  /** Datasources that were deleted after the run was requested. */
  missing: string[]
}

export async function loadBatch({ db, runs }: WorkerContext, ref: RunRef, batch: Batch): Promise<LoadedBatch> {
  const run = await runs.get(ref)
  const { namespace } = run
  const request = flowRunSchema.parse(run.request)
  const scope = { namespace, asOf: run.version - 1 }
  const listing = loadTargets(db, run, batch)
  // A batch of one names its datasource, which can then be looked up at the same time.
  const ids = batch.size === 1 ? [batch.last] : (await listing).map(({ datasource }) => datasource)
  const [listed, snapshots, classifiers] = await Promise.all([
    listing,
    loadSnapshots(db, { ...scope, ids }),
    loadClassifiers(db, scope),
  ])
  const setting = {
    namespace,
    runId: run.id,
    flowId: request.flowId,
    flowTimestamp: Math.floor(run.version / 1000),
    userId: run.createdBy,
    classifiers: Object.fromEntries(classifiers),
  }
  const targets = listed.flatMap(({ datasource: id, properties, ...target }) => {
    const surveyed = snapshots.get(id)
    return surveyed ? [{ ...target, ...surveyed, flowProperties: { ...request.flowProperties, ...properties } }] : []
  })
  const missing = ids.filter((id) => !snapshots.has(id))
  return { run, request, scope, setting, host: new StoreHost(db, scope), targets, missing }
}
