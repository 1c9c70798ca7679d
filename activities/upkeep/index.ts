import { activityInfo, cancellationSignal } from '@temporalio/activity'
import type { Client } from '@temporalio/client'
import { z } from 'zod'
import { listUnfollowed } from '../../clickhouse/aggregation/changes.ts'
import { dropAbandonedChunks } from '../../clickhouse/ingestion/abandoned-chunks.ts'
import { dropExpired } from '../../clickhouse/paths/erase.ts'
import { listExpiringNamespaces } from '../../clickhouse/paths/groups.ts'
import {
  type BatchResult,
  type Compaction,
  type Crowding,
  type Cursor,
  compactBatch,
  type Month,
  surveyMonth,
  sweepRedundant,
} from '../../clickhouse/readings/compact.ts'
import { listChangedMonths, listMonths, mergeParts } from '../../clickhouse/upkeep/months.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { END_OF_TIME } from '../../domain/time/instants.ts'
import { DAY, HOUR } from '../../domain/time/zones.ts'
import type { WorkerContext } from '../context.ts'
import { dropAbandonedStages, reconcileRuns } from './reconcile.ts'

export type { BatchResult, Compaction, Cursor }

// A sweep rewrites the parts of a month, which a few blocks less do not repay.
const LEAST_SURPLUS = 1000
const LEAST_SHARE = 0.05
const MONTHS_PER_ROUND = 200
/** Until a batch of changes is this old, its write may still be under way. */
const WRITE_GRACE_MS = 30_000
/** Twice the time that an upload may take. */
const UPLOAD_GRACE_MS = 2 * HOUR

export interface UpkeepSteps {
  /** Frees the disk of what has expired in the run's namespace, and lists all that can be compacted there. */
  planCompaction(run: RunRef): Promise<{ compactions: Compaction[]; monthsToMerge: number[] }>
  /** The same for all namespaces, but only what pays among the months written `since`, the `surveyedAt` of last time. */
  planUpkeep(since: number): Promise<{ compactions: Compaction[]; surveyedAt: number }>
  compactBatch(compaction: Compaction, from: Cursor | null): Promise<BatchResult>
  sweepRedundant(month: Month): Promise<void>
  mergeParts(month: number): Promise<void>
  tidyRuns(): Promise<void>
}

const pays = ({ blocks, surplus }: Crowding): boolean => surplus >= Math.max(LEAST_SURPLUS, blocks * LEAST_SHARE)

/** An attempt that has timed out hears so only at its next heartbeat, and by then a DELETE may have had the lock. */
async function checkLock(temporal: Client): Promise<void> {
  cancellationSignal().throwIfAborted()
  const { workflowId = '', runId } = activityInfo().workflowExecution ?? {}
  const { status } = await temporal.workflow.getHandle(workflowId, runId).describe()
  if (status.name !== 'RUNNING') throw new Error('This attempt has outlived the workflow that held the catalog lock')
}

export function upkeepSteps({ db, temporal, runs, wakeLive }: WorkerContext): UpkeepSteps {
  return {
    async planCompaction(ref): ReturnType<UpkeepSteps['planCompaction']> {
      const { namespace } = ref
      const { full } = z.object({ full: z.boolean() }).parse((await runs.get(ref)).request)
      await dropExpired(db, namespace)
      const months = await listMonths(db, namespace)
      const openFrom = END_OF_TIME / DAY
      const compactions: Compaction[] = []
      for (const month of months) {
        const [crowding] = await surveyMonth(db, { month, namespace, openFrom })
        if (crowding?.surplus) compactions.push({ namespace, month, openFrom })
      }
      return { compactions, monthsToMerge: full ? months : [] }
    },

    async planUpkeep(since): ReturnType<UpkeepSteps['planUpkeep']> {
      for (const namespace of await listExpiringNamespaces(db)) await dropExpired(db, namespace)
      const now = (await db.nextVersion()) / 1000
      const recorded = {
        start: Math.max(Math.floor(since) - 2 * WRITE_GRACE_MS, 0),
        end: Math.floor(now) - WRITE_GRACE_MS,
      }
      for (const { namespace, batch } of await listUnfollowed(db, recorded)) await wakeLive(namespace, batch)
      await dropAbandonedChunks(db, now - UPLOAD_GRACE_MS)
      const openFrom = Math.floor(now / DAY)
      const compactions: Compaction[] = []
      // A day that has closed since then may pay now, without any new write.
      for (const month of await listChangedMonths(db, since < openFrom * DAY ? since - DAY : since)) {
        for (const { namespace } of (await surveyMonth(db, { month, openFrom })).filter(pays)) {
          compactions.push({ namespace, month, openFrom })
        }
      }
      // What is left over must be looked at again.
      const isComplete = compactions.length <= MONTHS_PER_ROUND
      return { compactions: compactions.slice(0, MONTHS_PER_ROUND), surveyedAt: isComplete ? now : since }
    },

    compactBatch: (compaction, from) => compactBatch(db, compaction, { from, checkLock: () => checkLock(temporal) }),
    sweepRedundant: (month) => sweepRedundant(db, month),
    mergeParts: (month) => mergeParts(db, month),

    async tidyRuns(): Promise<void> {
      await reconcileRuns({ db, temporal, taskQueue: activityInfo().taskQueue }, Date.now())
      await dropAbandonedStages(db)
    },
  }
}
