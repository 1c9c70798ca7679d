import { continueAsNew, executeChild } from '@temporalio/workflow'
import type { BatchResult, Compaction, Cursor, UpkeepSteps } from '../../activities/upkeep/index.ts'
import { catalogLockOf } from '../../domain/paths/lock.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { labelsOf } from '../../domain/runs/workflow-options.ts'
import { exclusively } from '../runs/exclusively.ts'
import { carryOut } from '../runs/lifecycle.ts'
import { longSteps } from '../steps.ts'

/** ClickHouse holds the keys of all the blocks of one sweep in memory. */
const BATCHES_PER_SWEEP = 50

type Tally = Omit<BatchResult, 'next'>

const NOTHING: Tally = { blocksRead: 0, blocksWritten: 0 }

const add = (a: Tally, b: Tally): Tally => ({
  blocksRead: a.blocksRead + b.blocksRead,
  blocksWritten: a.blocksWritten + b.blocksWritten,
})

/** One batch, under the lock that keeps a DELETE from coming between its read and its write. */
export function compactBlocks(compaction: Compaction, from: Cursor | null): Promise<BatchResult> {
  return longSteps<UpkeepSteps>().compactBatch(compaction, from)
}

/** Only one of these runs for a month of a namespace at a time. */
export async function compactMonth(compaction: Compaction, start: Cursor | null, before: Tally): Promise<Tally> {
  const { namespace, month } = compaction
  const labels = labelsOf({ namespace, id: '', summary: `Compact a batch of ${month}` })
  const options = {
    ...labels,
    workflowId: catalogLockOf(namespace),
    cancellationType: 'WAIT_CANCELLATION_COMPLETED',
  } as const
  let [from, tally, batches] = [start, before, 0]
  do {
    const batch = await exclusively(() => executeChild(compactBlocks, { ...options, args: [compaction, from] }))
    from = batch.next
    tally = add(tally, batch)
  } while (from && ++batches < BATCHES_PER_SWEEP)
  await longSteps<UpkeepSteps>('Remove the blocks that were replaced').sweepRedundant({ namespace, month })
  return from ? continueAsNew<typeof compactMonth>(compaction, from, tally) : tally
}

export async function compactAll(compactions: readonly Compaction[]): Promise<Tally> {
  let tally = NOTHING
  for (const each of compactions) {
    const labels = labelsOf({
      namespace: each.namespace,
      id: `compact:${each.month}`,
      summary: `Compact ${each.month}`,
    })
    tally = add(tally, await exclusively(() => executeChild(compactMonth, { ...labels, args: [each, null, NOTHING] })))
  }
  return tally
}

/** MERGE and FULL MERGE. */
export async function compaction(ref: RunRef): Promise<void> {
  await carryOut(ref, async (run) => {
    const plan = await longSteps<UpkeepSteps>('Drop what has expired, and find the crowded months').planCompaction(run)
    const tally = await compactAll(plan.compactions)
    for (const month of plan.monthsToMerge)
      await longSteps<UpkeepSteps>(`Merge the parts of ${month}`).mergeParts(month)
    return { result: { months: plan.compactions.length, ...tally } }
  })
}
