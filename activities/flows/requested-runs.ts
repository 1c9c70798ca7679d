import type { z } from 'zod'
import { requireVirtual } from '../../clickhouse/aggregation/membership.ts'
import { describeAggregationRun, resolveAggregationRun } from '../../clickhouse/aggregation/requests.ts'
import type { Database } from '../../clickhouse/connection/database.ts'
import { getDatasource } from '../../clickhouse/datasources/datasources.ts'
import { getDefinition } from '../../clickhouse/definitions/definitions.ts'
import { rangeOfFlow } from '../../clickhouse/flows/requests.ts'
import { aggregationRequestSchema } from '../../domain/aggregation/request.ts'
import { Refusal } from '../../domain/errors.ts'
import type { RequestedRun } from '../../domain/flows/execution.ts'
import { idSchema } from '../../domain/ids.ts'
import { AGGREGATIONS, FLOWS } from '../../domain/kinds.ts'
import type { RunFields } from '../../domain/runs/run.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import { resolveRuleMessage } from '../messages/send.ts'

const refreshSchema = aggregationRequestSchema
  .pick({ flow_id: true, countdown: true, startDatetime: true, endDatetime: true })
  .extend({ datasourceId: idSchema })

/** Runs the aggregation that a virtual datasource belongs to, as it is defined. */
async function resolveRefresh(
  db: Database,
  namespace: string,
  request: z.infer<typeof refreshSchema>,
): Promise<RunFields> {
  const { datasourceId: id, flow_id, countdown = 0, startDatetime, endDatetime } = request
  const datasource = await getDatasource(db, { namespace, id })
  const { body } = await getDefinition(db, AGGREGATIONS, { namespace, id: requireVirtual(datasource).aggregationId })
  if (flow_id) await getDefinition(db, FLOWS, { namespace, id: flow_id, field: 'flow_id' })
  const aggregation = { ...body, flowId: flow_id ?? body.flowId }
  const range = rangeOfFlow({ startDatetime, endDatetime }, datasource.timezone)
  return { ...describeAggregationRun({ aggregation, range, cause: 'refresh' }), countdown }
}

/** Checks the work that a rule asked for, as the API would. */
export async function resolveRequestedRun(
  db: Database,
  namespace: string,
  { kind, body }: RequestedRun,
): Promise<RunFields> {
  if (kind === 'aggregation' && 'datasourceId' in body) {
    return resolveRefresh(db, namespace, parseOrRefuse(refreshSchema, body, 'sendVirtualDatasourceTrigger'))
  }
  if (kind === 'aggregation') {
    const request = parseOrRefuse(aggregationRequestSchema.omit({ dryRun: true }), body, 'sendVirtualDatasourceTrigger')
    return resolveAggregationRun(db, namespace, request)
  }
  if (kind === 'message') return resolveRuleMessage(db, namespace, body)
  throw new Refusal(`a rule cannot start a run of kind "${kind}"`)
}
