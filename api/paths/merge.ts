import { Refusal } from '../../domain/errors.ts'
import { hasEnded, type Run } from '../../domain/runs/run.ts'
import { waitForRun } from '../runs/wait.ts'
import { startCompaction } from '../upkeep/compaction.ts'
import { PATIENCE_MS } from './lock.ts'
import type { Session } from './session.ts'

/** MERGE: a compaction that is waited for. */
export async function merge(session: Session, full: boolean): Promise<Run> {
  const { services, request } = session
  const run = await waitForRun(
    services,
    await startCompaction(services, session, full),
    PATIENCE_MS / 1000,
    request.signal,
  )
  if (!hasEnded(run.status))
    throw new Refusal(`the merge has not finished yet; it goes on as the run ${run.id}`, { status: 503 })
  if (run.status !== 'succeeded')
    throw new Refusal(`the run ${run.id} ${run.status}: ${run.error ?? ''}`, { status: 409 })
  return run
}
