import { resolveAggregationRun } from '../../clickhouse/aggregation/requests.ts'
import type { Database } from '../../clickhouse/connection/database.ts'
import { aggregationRequestSchema } from '../../domain/aggregation/request.ts'
import { Refusal } from '../../domain/errors.ts'
import type { RequestedRun } from '../../domain/flows/execution.ts'
import type { RunFields } from '../../domain/runs/run.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import { resolveRuleMessage } from '../messages/send.ts'

/** Checks the work that a rule asked for, as the API would. */
export async function resolveRequestedRun(
  db: Database,
  namespace: string,
  { kind, body }: RequestedRun,
): Promise<RunFields> {
  if (kind === 'aggregation') {
    const request = parseOrRefuse(aggregationRequestSchema.omit({ dryRun: true }), body, 'sendVirtualDatasourceTrigger')
    return resolveAggregationRun(db, namespace, request)
  }
  if (kind === 'message') return resolveRuleMessage(db, namespace, body)
  throw new Refusal(`a rule cannot start a run of kind "${kind}"`)
}
