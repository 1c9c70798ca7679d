import type { Pinned } from '../../activities/flows/index.ts'
import type { Conclusion } from '../../activities/runs/index.ts'
import { countsOf, type Tally } from '../../domain/flows/tally.ts'

/** A run fails if any datasource did, and a run on a single datasource takes its outcome. */
export function conclude(tally: Tally, pinned: Pinned): Conclusion {
  const counts = countsOf(tally)
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0)
  const result = { ...counts, datasources: total, versions: { flow: pinned.flowVersion, rules: pinned.ruleVersions } }
  if (tally.failed) {
    const { count, datasource, message } = tally.failed
    const error = total === 1 ? message : `${count} of ${total} datasources failed, such as "${datasource}": ${message}`
    return { status: 'failed', result, error }
  }
  for (const status of ['stopped', 'cancelled'] as const) {
    const example = tally[status]
    if (total === 1 && example) return { status, result: { ...result, message: example.message } }
  }
  return { result }
}
