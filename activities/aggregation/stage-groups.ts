import type { Database } from '../../clickhouse/connection/database.ts'
import { readSeries } from '../../clickhouse/readings/read-series.ts'
import { listChannels } from '../../clickhouse/readings/survey.ts'
import type { Stage } from '../../clickhouse/writes/stage.ts'
import type { Aggregation, AggregationRun } from '../../domain/aggregation/aggregation.ts'
import { Grouping } from '../../domain/aggregation/grouping.ts'
import { DATASOURCE_COUNT } from '../../domain/datasources/channels.ts'
import { type Datasource, newDatasource } from '../../domain/datasources/datasource.ts'
import { Pacer } from '../../domain/pacer.ts'
import { writeBetween } from '../../domain/readings/difference.ts'
import { allocateReadings, type SeriesReadings, spanOf } from '../../domain/readings/readings.ts'
import type { Run } from '../../domain/runs/run.ts'
import { ALL_TIME, END_OF_TIME, type TimeRange } from '../../domain/time/instants.ts'
import { hull, overlap } from '../../domain/time/ranges.ts'
import { HOUR, type Zone, zoneCache } from '../../domain/time/zones.ts'
import { ChildRuns, changesOf } from '../runs/child-runs.ts'
import type { GroupJob } from './fold-groups.ts'
import { type Computed, replacedRange, writesOf } from './group-writes.ts'
import type { Plan } from './plan-groups.ts'

export interface GroupCounts {
  groups: number
  changedGroups: number
  removedGroups: number
  points: number
}

interface StageSetting {
  db: Database
  run: Run
  request: AggregationRun
  plan: Plan
  stage: Stage
  /** Whether the run knows enough to remove a group that has no member at any time. */
  mayRemove: boolean
}

const DEFAULT_FLOW_END = Date.UTC(2050, 0, 1)

const standingOf = ({ existing }: GroupJob): Datasource | undefined =>
  existing && !existing.deleted ? existing : undefined

function describe(aggregation: Aggregation, grouping: Grouping, { group, results }: Computed): Datasource {
  const before = standingOf(group)?.virtual
  const others = before?.resolutions.filter(({ channel }) => !aggregation.channels.includes(channel)) ?? []
  const virtual = {
    aggregationId: aggregation.id,
    template: aggregation.template,
    filter: grouping.filterOf(group.values),
    validFrom: aggregation.validFrom,
    groupValues: group.values,
    channels: [...new Set([...(before?.channels ?? []), ...aggregation.channels])],
    resolutions: [...others, ...results.flatMap(({ used }) => used ?? [])],
  }
  return { ...(group.existing ?? newDatasource(group.id)), timezone: group.timezone, virtual, deleted: false }
}

/** Removals of all that was computed for groups that are gone, what flows derived from them included. */
async function clearings({ db, run }: StageSetting, datasources: string[]): Promise<SeriesReadings[]> {
  const { namespace } = run
  const derived = (await listChannels(db, { namespace, datasources })).filter(({ isSource }) => !isSource)
  const stored = await readSeries(db, {
    namespace,
    datasources,
    channels: [...new Set(derived.map(({ id }) => id))],
    range: ALL_TIME,
  })
  return derived.map(({ datasource, id }) => ({
    datasource,
    channel: id,
    readings: writeBetween(stored.get(datasource, id), allocateReadings(0)),
  }))
}

function flowRange(
  { cause, range }: AggregationRun,
  changed: TimeRange | undefined,
  zone: Zone,
): TimeRange | undefined {
  if (cause === 'request' || cause === 'refresh') {
    return range.end === END_OF_TIME && range.start < DEFAULT_FLOW_END
      ? { start: range.start, end: DEFAULT_FLOW_END }
      : range
  }
  if (!changed) return undefined
  const end = zone.startOfDay(zone.startOfDay(changed.end - 1) + 36 * HOUR)
  return overlap({ start: zone.startOfDay(changed.start), end }, ALL_TIME)
}

/** Stages what differs between the computed groups and the stored ones, and the flow that is chained on them. */
export async function stageGroups(setting: StageSetting, all: readonly Computed[]): Promise<GroupCounts> {
  const { db, run, request, plan, stage, mayRemove } = setting
  const { aggregation, cause } = request
  const single = aggregation.groupBy.length === 0
  const grouping = new Grouping(aggregation)
  // Only a request takes a virtual datasource over from another aggregation.
  const own = all.filter(({ group }) => {
    const standing = standingOf(group)
    if (standing) return cause === 'request' || standing.virtual?.aggregationId === aggregation.id
    return single ? cause === 'request' : group.membersInRange > 0
  })
  const isGone = ({ group }: Computed): boolean => mayRemove && !single && group.members === 0
  const kept = own
    .filter((each) => !isGone(each))
    .map((each) => ({ ...each, datasource: describe(aggregation, grouping, each) }))
  const earlier = kept.filter(({ group }) => group.existing)
  const stored = await readSeries(db, {
    namespace: run.namespace,
    datasources: earlier.map(({ group }) => group.id),
    channels: [
      ...new Set([DATASOURCE_COUNT, ...earlier.flatMap(({ datasource }) => datasource.virtual?.channels ?? [])]),
    ],
    range: earlier.map(replacedRange).reduce<TimeRange | undefined>(hull, undefined) ?? ALL_TIME,
  })

  const changes = changesOf(run, plan.version)
  const children = new ChildRuns(run, changes)
  const zoneOf = zoneCache()
  const counts: GroupCounts = { groups: kept.length, changedGroups: 0, removedGroups: 0, points: 0 }
  const pacer = new Pacer()
  for (const computed of kept) {
    if (pacer.due) await pacer.rest()
    const { group, datasource } = computed
    if (JSON.stringify(datasource) !== JSON.stringify(group.existing))
      changes.putDatasource(datasource, { appears: !standingOf(group) })
    let changed: TimeRange | undefined
    for (const write of writesOf(computed, datasource.virtual?.channels ?? [], stored)) {
      changes.addReadings(write, 'aggregation')
      changed = hull(changed, spanOf(write.readings))
      counts.points += write.readings.times.length
    }
    if (changed) counts.changedGroups++
    const range = flowRange(request, changed, zoneOf(datasource.timezone))
    if (aggregation.flowId && range && (changed || single || group.membersInRange > 0)) {
      children.chainFlow(aggregation.flowId, {
        datasource: group.id,
        range,
        channels: [...aggregation.channels, DATASOURCE_COUNT],
      })
    }
    await stage.relieve(changes)
  }

  const gone = own.filter(isGone).flatMap(({ group }) => standingOf(group) ?? [])
  for (const datasource of gone) changes.putDatasource({ ...datasource, deleted: true })
  for (const write of await clearings(
    setting,
    gone.map(({ id }) => id),
  ))
    changes.addReadings(write, 'aggregation')
  children.finish({ whole: plan.pages === 1 })
  await stage.finish(changes)
  return { ...counts, removedGroups: gone.length }
}
