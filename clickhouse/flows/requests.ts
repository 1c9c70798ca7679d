import { Refusal } from '../../domain/errors.ts'
import type { FlowRequest, FlowRun } from '../../domain/flows/requests.ts'
import { FLOWS } from '../../domain/kinds.ts'
import type { RunFields } from '../../domain/runs/run.ts'
import { parseFilter } from '../../domain/tags/parse-filter.ts'
import { parseRange, type TimeRange } from '../../domain/time/instants.ts'
import { Zone } from '../../domain/time/zones.ts'
import type { Database } from '../connection/database.ts'
import { findDatasources } from '../datasources/datasources.ts'
import { getDefinition } from '../definitions/definitions.ts'

export interface ResolvedFlowRequest {
  fields: RunFields
  /** Empty for a single datasource, and when a filter selects them, which happens once the run begins. */
  targets: { datasource: string; range: TimeRange }[]
}

export function rangeOfFlow({ startDatetime, endDatetime }: Partial<FlowRun>, timezone = 'UTC'): TimeRange {
  return parseRange({ start: startDatetime, end: endDatetime }, new Zone(timezone), ['startDatetime', 'endDatetime'])
}

/** Checks a request against what is stored, whether it comes from the API or from a schedule. */
export async function resolveFlowRequest(
  db: Database,
  { namespace, flowId }: { namespace: string; flowId: string },
  { datasourceIds = [], countdown = 0, ...rest }: FlowRequest,
): Promise<ResolvedFlowRequest> {
  const ids = [...new Set(datasourceIds)]
  const [found] = await Promise.all([
    findDatasources(db, { namespace, ids }),
    getDefinition(db, FLOWS, { namespace, id: flowId }),
  ])
  const missing = ids.filter((id) => !found.has(id))
  if (missing.length > 0) {
    const more = missing.length > 1 ? `, nor do ${missing.length - 1} more` : ''
    throw new Refusal(`datasourceIds: datasource "${missing[0]}" does not exist${more}`)
  }
  if (rest.filter !== undefined) parseFilter(rest.filter)
  const [only] = ids.length === 1 ? found.values() : []
  const range = rangeOfFlow(rest, only?.timezone)
  const request: FlowRun = { flowId, ...rest, ...(only && { range }) }
  const subject = rest.filter ?? only?.id ?? `${ids.length} datasources`
  const summary = `${rest.dryRun ? 'Dry run of' : 'Flow'} ${flowId} on ${subject.slice(0, 200)}`
  return {
    fields: { kind: 'flow', summary, request, countdown, flowId, datasource: only?.id ?? null },
    targets: only ? [] : ids.map((datasource) => ({ datasource, range })),
  }
}
