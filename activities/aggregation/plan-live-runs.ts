import { markFollowed, readChanges } from '../../clickhouse/aggregation/changes.ts'
import { describeAggregationRun } from '../../clickhouse/aggregation/requests.ts'
import type { Database } from '../../clickhouse/connection/database.ts'
import { findDatasources } from '../../clickhouse/datasources/datasources.ts'
import { loadTags } from '../../clickhouse/datasources/tags.ts'
import { listDefinitions } from '../../clickhouse/definitions/definitions.ts'
import { saveRuns } from '../../clickhouse/runs/runs.ts'
import { saveTargets } from '../../clickhouse/runs/targets.ts'
import { effectiveRange } from '../../domain/aggregation/aggregation.ts'
import { Grouping, groupKey } from '../../domain/aggregation/grouping.ts'
import { affectedBy, followedAggregations } from '../../domain/aggregation/live.ts'
import { AGGREGATIONS } from '../../domain/kinds.ts'
import { newRun, type RunRef, refOf } from '../../domain/runs/run.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { hull, intersect } from '../../domain/time/ranges.ts'
import { derivedRunId } from '../runs/child-runs.ts'

export async function planLiveRuns(
  db: Database,
  { namespace, batches, round }: { namespace: string; batches: string[]; round: string },
): Promise<RunRef[]> {
  const definitions = await listDefinitions(db, AGGREGATIONS, { namespace })
  const followed = followedAggregations(definitions.map(({ body }) => body)).map((each) => ({
    ...each,
    grouping: new Grouping(each.aggregation),
    affected: new Map<string, { values: string[]; range: TimeRange }>(),
    depth: 0,
  }))
  const names = [...new Set(followed.flatMap(({ grouping }) => grouping.tags))]

  for await (const changes of readChanges(db, namespace, batches)) {
    const ids = changes.map(({ datasource }) => datasource)
    const [datasources, tags] = await Promise.all([
      findDatasources(db, { namespace, ids, withDeleted: true }),
      loadTags(db, { namespace, datasources: ids, names }),
    ])
    for (const change of changes) {
      const datasource = datasources.get(change.datasource) ?? { id: change.datasource, virtual: null }
      for (const each of followed) {
        for (const { values, ranges } of affectedBy(
          change,
          { datasource, tags: tags.get(change.datasource) ?? [] },
          each,
        )) {
          for (const range of intersect(ranges, [effectiveRange(each)])) {
            each.affected.set(groupKey(values), {
              values,
              range: hull(each.affected.get(groupKey(values))?.range, range),
            })
            each.depth = Math.max(each.depth, change.depth + 1)
          }
        }
      }
    }
  }

  const runs: RunRef[] = []
  for (const { aggregation, range, affected, depth } of followed.filter((each) => each.affected.size > 0)) {
    const run = newRun({
      ...describeAggregationRun({ aggregation, range, cause: 'live', selective: true }),
      id: derivedRunId('aggregation', `live ${aggregation.template}`, [round, aggregation.id]),
      namespace,
      depth,
      createdBy: 'system',
    })
    const targets = [...affected].map(([key, group]) => ({
      datasource: key,
      range: group.range,
      properties: { values: group.values },
    }))
    await saveTargets(db, run, targets)
    await saveRuns(db, [run])
    runs.push(refOf(run))
  }
  await markFollowed(db, namespace, batches)
  return runs
}
