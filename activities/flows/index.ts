import { cancellationSignal } from '@temporalio/activity'
import { type Batch, cutBatches } from '../../clickhouse/runs/targets.ts'
import { readNote, withStage } from '../../clickhouse/writes/stage.ts'
import type { Preparation } from '../../domain/flows/execution.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import type { WorkerContext } from '../context.ts'
import { type Applied, applyFlow } from './apply.ts'
import { loadBatch } from './load-batch.ts'
import { type Pinned, Programs } from './programs.ts'
import { selectDatasources } from './select-datasources.ts'

export type { Applied, Batch, Pinned }

export interface FlowSteps {
  /** Fixes the versions of the flow and its rules. */
  pinFlow(run: RunRef): Promise<Pinned>
  selectDatasources(run: RunRef): Promise<void>
  nextBatches(run: RunRef, after: string, count: number): Promise<Batch[]>
  /** Runs every `prepareContext` of the flow on a batch. Returns the stage that holds the contexts. */
  prepareContext(run: RunRef, pinned: Pinned, batch: Batch): Promise<string>
  apply(run: RunRef, pinned: Pinned, batch: Batch, prepared: string | null): Promise<Applied>
}

const BATCH_SIZE = 500

export function flowSteps(context: WorkerContext): FlowSteps {
  const { db, sandbox, runs } = context
  const programs = new Programs(db)
  return {
    pinFlow: async (run) => programs.pin(await runs.get(run)),
    selectDatasources: async (run) => selectDatasources(db, await runs.get(run)),
    nextBatches: (run, after, count) => cutBatches(db, run, { after, size: BATCH_SIZE, count }),

    async prepareContext(run, pinned, batch): Promise<string> {
      const [program, { setting, targets, host }] = await Promise.all([
        programs.programOf(run.namespace, pinned),
        loadBatch(context, run, batch),
      ])
      const prepared = await sandbox.prepare({ program, setting, targets, host, signal: cancellationSignal() })
      return withStage(db, run, async (stage) => {
        await stage.addNotes([targets.map(({ datasource }, index) => [datasource.id, prepared[index]])])
        return stage.id
      })
    },

    async apply(run, pinned, batch, prepared): Promise<Applied> {
      const [program, loaded, preparations] = await Promise.all([
        programs.programOf(run.namespace, pinned),
        loadBatch(context, run, batch),
        prepared === null ? [] : readNote<[string, Preparation][]>(db, prepared, 0),
      ])
      const whole = batch.after === '' && batch.size < BATCH_SIZE
      return applyFlow(context, { batch: loaded, program, preparations: new Map(preparations), whole })
    },
  }
}
