import {
  type Aggregation,
  type AggregationRun,
  aggregationRunSchema,
  checkChannels,
} from '../../domain/aggregation/aggregation.ts'
import { type AggregationRequest, toAggregation } from '../../domain/aggregation/request.ts'
import { AGGREGATIONS, FLOWS } from '../../domain/kinds.ts'
import type { Run, RunFields } from '../../domain/runs/run.ts'
import { parseFilter } from '../../domain/tags/parse-filter.ts'
import { ALL_TIME, isLocalTime, parseRange } from '../../domain/time/instants.ts'
import { Zone } from '../../domain/time/zones.ts'
import type { Database } from '../connection/database.ts'
import { findDatasources } from '../datasources/datasources.ts'
import { findDefinition, getDefinition, loadClassifiers } from '../definitions/definitions.ts'
import { planGroups } from './plan.ts'

const meaningOf = (filter: string): string => JSON.stringify(parseFilter(filter))

/** The zone that a single virtual datasource is going to get from its members. */
async function zoneToBe(db: Database, namespace: string, aggregation: Aggregation): Promise<string | undefined> {
  if (aggregation.groupBy.length > 0) return undefined
  return (await planGroups(db, { namespace, aggregation, range: ALL_TIME }))[0]?.timezone
}

/** Checks a request against what is stored. */
export async function resolveAggregationRequest(
  db: Database,
  namespace: string,
  request: AggregationRequest,
): Promise<AggregationRun> {
  const aggregation = toAggregation(request)
  const { template, channels, flowId, groupBy } = aggregation
  const [classifiers, found] = await Promise.all([
    loadClassifiers(db, { namespace, ids: channels }),
    findDatasources(db, { namespace, ids: groupBy.length === 0 ? [template] : [] }),
    flowId && getDefinition(db, FLOWS, { namespace, id: flowId, field: 'flow_id' }),
  ])
  checkChannels(channels, classifiers, 'channel_list')
  const { virtual, timezone } = found.get(template) ?? {}
  const sameFilter = virtual && meaningOf(virtual.filter) === meaningOf(aggregation.filter)
  const bounds = { start: request.startDatetime, end: request.endDatetime }
  const local = Object.values(bounds).some((time) => time !== undefined && isLocalTime(time))
  const zone = request.timezone ?? timezone ?? (local ? await zoneToBe(db, namespace, aggregation) : undefined)
  return {
    aggregation: { ...aggregation, validFrom: sameFilter ? virtual.validFrom : null },
    range: parseRange(bounds, new Zone(zone ?? 'UTC'), ['startDatetime', 'endDatetime']),
    cause: 'request',
    live: request.live,
  }
}

/** The run that a request from the API, a rule or a schedule comes to. */
export async function resolveAggregationRun(
  db: Database,
  namespace: string,
  request: AggregationRequest,
): Promise<RunFields> {
  return {
    ...describeAggregationRun(await resolveAggregationRequest(db, namespace, request)),
    countdown: request.countdown ?? 0,
  }
}

/** What a run is to do at `asOf`. Only a request brings a filter of its own; other runs follow one that was updated. */
export async function loadAggregationRun(db: Database, run: Run, asOf: number): Promise<AggregationRun> {
  const request = aggregationRunSchema.parse(run.request)
  const { id, groupBy, flowId } = request.aggregation
  if (request.cause === 'request' || groupBy.length > 0) return request
  const stored = await findDefinition(db, AGGREGATIONS, { namespace: run.namespace, id, asOf })
  return stored ? { ...request, aggregation: { ...stored.body, flowId } } : request
}

const VERBS = { request: 'Aggregate', refresh: 'Refresh', dependency: 'Refresh the member', live: 'Follow changes in' }

/** The fields of the run that carries out `request`. */
export function describeAggregationRun(request: AggregationRun): RunFields {
  const { template, groupBy, flowId } = request.aggregation
  return {
    kind: 'aggregation',
    summary: `${VERBS[request.cause]} ${template}${groupBy.length > 0 ? ` by ${groupBy.join(', ')}` : ''}`,
    request,
    flowId,
    datasource: groupBy.length === 0 ? template : null,
  }
}
