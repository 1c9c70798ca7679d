import { continueAsNew } from '@temporalio/workflow'
import type { Applied, Batch, FlowSteps, Pinned } from '../../activities/flows/index.ts'
import { addTallies, type Tally } from '../../domain/flows/tally.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { carryOut } from '../runs/lifecycle.ts'
import { publish } from '../runs/publish.ts'
import { inParallel, longSteps, quickSteps } from '../steps.ts'
import { conclude } from './conclude.ts'

const { pinFlow, nextBatches } = quickSteps<FlowSteps>()

const BATCHES_PER_HISTORY = 100
const BATCHES_AT_ONCE = 3

async function runBatch(run: RunRef, pinned: Pinned, batch: Batch): Promise<Applied> {
  const { prepareContext, apply } = longSteps<FlowSteps>(
    batch.size === 1 ? batch.last : `${batch.size} datasources up to ${batch.last}`,
  )
  const prepared = pinned.hasPrepare ? await prepareContext(run, pinned, batch) : null
  const applied = await apply(run, pinned, batch, prepared)
  await publish(applied.stage)
  return applied
}

/** Runs a flow on each of the run's datasources, a batch at a time, and then the flows that it chained. */
export async function flow(ref: RunRef, resume?: { pinned: Pinned; after: string; tally: Tally }): Promise<void> {
  await carryOut(ref, async (run) => {
    const pinned = resume?.pinned ?? (await pinFlow(run))
    if (!resume && pinned.byFilter) await longSteps<FlowSteps>().selectDatasources(run)

    const batches =
      run.datasource === null
        ? await nextBatches(run, resume?.after ?? '', BATCHES_PER_HISTORY)
        : [{ after: '', last: run.datasource, size: 1 }]
    const applied = await inParallel(batches, BATCHES_AT_ONCE, (batch) => runBatch(run, pinned, batch))
    const tally = applied.reduce((sum, each) => addTallies(sum, each.tally), resume?.tally ?? {})

    const last = batches[BATCHES_PER_HISTORY - 1]
    if (last) await continueAsNew<typeof flow>(run, { pinned, after: last.last, tally })
    return { ...conclude(tally, pinned), isChildless: !resume && !applied.some(({ stage }) => stage.hasRuns) }
  })
}
