import type { Database } from '../../clickhouse/connection/database.ts'
import { countOutcomes } from '../../clickhouse/flows/outcomes.ts'
import type { Conclusion } from '../../clickhouse/runs/end-run.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import type { Pinned } from './programs.ts'

/** A run fails if any datasource did, and a run on a single datasource takes its outcome. */
export async function concludeFlow(db: Database, run: RunRef, pinned: Pinned): Promise<Conclusion> {
  const { counts, examples } = await countOutcomes(db, run)
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0)
  const result = { ...counts, datasources: total, versions: { flow: pinned.flowVersion, rules: pinned.ruleVersions } }
  if (examples.failed) {
    const { datasource, message } = examples.failed
    const error =
      total === 1 ? message : `${counts.failed} of ${total} datasources failed, such as "${datasource}": ${message}`
    return { status: 'failed', result, error }
  }
  for (const status of ['stopped', 'cancelled'] as const) {
    const example = examples[status]
    if (total === 1 && example) return { status, result: { ...result, message: example.message } }
  }
  return { result }
}
