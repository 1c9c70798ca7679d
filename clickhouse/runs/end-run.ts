import { hasEnded, type Outcome, type Run } from '../../domain/runs/run.ts'
import type { Database } from '../connection/database.ts'
import { countOutcomes } from '../flows/outcomes.ts'
import { dropStages } from '../writes/stage.ts'
import { type ChildCount, countChildren, listRuns, saveRuns } from './runs.ts'

/** How a run's own work ended. Its children may still fail it. */
export interface Conclusion {
  /** `succeeded` when absent. */
  status?: Outcome
  result?: Record<string, unknown>
  error?: string
  /** Says that the run has recorded no other run, so that none need be looked for. */
  isChildless?: boolean
}

const PAGE = 5000

/** A child that is still open once its parent ends will never be carried out. */
async function closeChildren(db: Database, parent: Run, status: Outcome): Promise<void> {
  const query = {
    namespace: parent.namespace,
    parentId: parent.id,
    statuses: ['scheduled', 'running'] as const,
    limit: PAGE,
  }
  const error = status === 'failed' ? 'its workflow ended without a result' : null
  for (let open = await listRuns(db, query); open.length > 0; open = await listRuns(db, query)) {
    await saveRuns(
      db,
      open.map((child) => ({ ...child, status, error, endedAt: Date.now() })),
    )
  }
}

/**
 * Records the end of a run, which fails if a child failed, and drops what it left staged. Safe to repeat. A caller that
 * gives `counted` has just counted the children, and sees to the stages itself.
 */
export async function endRun(db: Database, run: Run, conclusion: Conclusion, counted?: ChildCount[]): Promise<Run> {
  if (hasEnded(run.status)) return run
  let { status = 'succeeded', error = null } = conclusion
  let [children] = counted ? [counted] : await Promise.all([countChildren(db, run), dropStages(db, run)])
  if (children.some((group) => !hasEnded(group.status))) {
    await closeChildren(db, run, status === 'cancelled' || status === 'failed' ? 'cancelled' : 'failed')
    children = await countChildren(db, run)
  }
  const failed = children.find((group) => group.status === 'failed')
  if (failed && status !== 'cancelled') {
    const cause = `${failed.count} of the runs that it started failed, such as ${failed.example}`
    // In a long chain only the first cause matters, so the middle goes.
    error = [error, cause.replace(/(failed, such as ).*failed, such as /s, '$1')].filter(Boolean).join('; ')
    status = 'failed'
  }
  const interruptedFlow = run.kind === 'flow' && !conclusion.result
  const result = {
    ...run.result,
    ...(interruptedFlow ? await countOutcomes(db, run) : conclusion.result),
    ...(children.length > 0 && { children: Object.fromEntries(children.map((group) => [group.status, group.count])) }),
  }
  const progress = run.progress && status === 'succeeded' ? { ...run.progress, done: run.progress.total } : run.progress
  const ended = { ...run, status, error, result, progress, endedAt: Date.now() }
  await saveRuns(db, [ended])
  return ended
}
