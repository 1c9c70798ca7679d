import { orderDependencies } from '../../clickhouse/aggregation/dependencies.ts'
import { describeAggregationRun } from '../../clickhouse/aggregation/requests.ts'
import { findDefinition } from '../../clickhouse/definitions/definitions.ts'
import { runRow } from '../../clickhouse/runs/runs.ts'
import { commit, type Store } from '../../clickhouse/writes/commit.ts'
import { type Aggregation, type AggregationRun, aggregationRunSchema } from '../../domain/aggregation/aggregation.ts'
import { AGGREGATIONS } from '../../domain/kinds.ts'
import { childOf, newRun, type Run, type RunRef, refOf } from '../../domain/runs/run.ts'
import { ALL_TIME } from '../../domain/time/instants.ts'
import { changesOf, derivedRunId } from '../runs/child-runs.ts'

/** Channels add up over requests. One that does not mention `live` leaves a live aggregation's flow and range alone. */
function merge(stored: Aggregation | undefined, { aggregation, range, live, cause }: AggregationRun): Aggregation {
  if (cause !== 'request') return stored ?? aggregation
  const channels = [...new Set([...(stored?.channels ?? []), ...aggregation.channels])]
  if (live === undefined && stored?.live) return { ...aggregation, channels, live: stored.live, flowId: stored.flowId }
  return { ...aggregation, channels, live: live ? range : null }
}

export async function defineAggregation(store: Store, run: Run): Promise<{ template: string; members: RunRef[] }> {
  const { db } = store
  const { namespace } = run
  const request = aggregationRunSchema.parse(run.request)
  const { id, template } = request.aggregation
  // Read as of the run, so that a second attempt does not take the first one's definition for an earlier one.
  // A refresh defines nothing, and takes the newest, which may have changed during its countdown.
  const asOf = request.cause === 'refresh' ? undefined : run.version - 1
  const stored = (await findDefinition(db, AGGREGATIONS, { namespace, id, asOf }))?.body
  const merged = merge(stored, request)
  const dependencies = await orderDependencies(db, namespace, merged)
  const definition = { ...merged, dependsOn: dependencies.map((dependency) => dependency.id) }

  // A parent has seen to the members of a dependency, and live members keep themselves up to date.
  const following = request.cause === 'live'
  const stale = dependencies.filter(
    (each) => request.cause !== 'dependency' && !(following && stored?.dependsOn.includes(each.id)),
  )
  const members = stale.map((aggregation) =>
    newRun({
      ...childOf(run),
      ...describeAggregationRun({
        aggregation,
        range: definition.live ? ALL_TIME : request.range,
        cause: 'dependency',
      }),
      id: derivedRunId('aggregation', aggregation.template, [run.id, aggregation.id]),
    }),
  )

  const changes = changesOf(run)
  const deleted = !stored && request.cause !== 'request'
  if (!deleted && JSON.stringify(definition) !== JSON.stringify(stored)) changes.define(AGGREGATIONS, id, definition)
  for (const member of members) changes.addRow('runs', runRow(member))
  await commit(store, changes)
  return { template, members: members.map(refOf) }
}
