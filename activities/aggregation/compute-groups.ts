import { loadHeadcounts } from '../../clickhouse/aggregation/members.ts'
import { loadAggregationRun } from '../../clickhouse/aggregation/requests.ts'
import type { Database } from '../../clickhouse/connection/database.ts'
import { loadClassifiers } from '../../clickhouse/definitions/definitions.ts'
import { type StageRef, withStage } from '../../clickhouse/writes/stage.ts'
import { type AggregationRun, checkChannels, effectiveRange } from '../../domain/aggregation/aggregation.ts'
import type { Run } from '../../domain/runs/run.ts'
import { END_OF_TIME, type TimeRange } from '../../domain/time/instants.ts'
import { overlap } from '../../domain/time/ranges.ts'
import { DAY, HOUR } from '../../domain/time/zones.ts'
import { type ChannelResult, type FoldSetting, foldGroups, type GroupJob } from './fold-groups.ts'
import type { Computed } from './group-writes.ts'
import type { Plan, PlannedGroup, PlanPage } from './plan-groups.ts'
import { type GroupCounts, stageGroups } from './stage-groups.ts'

export interface PageResult extends GroupCounts {
  stage: StageRef
}

function isWhole(range: TimeRange, { aggregation }: AggregationRun): boolean {
  return range.start <= Math.max(aggregation.validFrom ?? 0, 0) && range.end >= END_OF_TIME
}

/** A change is followed in whole UTC days, and from the start of the coarse interval that may hold it. */
function liveRange({ range, existing }: PlannedGroup, request: AggregationRun): TimeRange {
  const reach = Math.max(
    0,
    ...(existing?.virtual?.resolutions ?? []).map(({ length, mixed }) => (mixed ? length + HOUR : 0)),
  )
  const days = { start: Math.floor(range.start / DAY) * DAY - reach, end: Math.ceil(range.end / DAY) * DAY }
  return overlap(days, effectiveRange(request))
}

/** Whether a change may have altered the interval length of the whole result, and not just some days of it. */
function changesResolution({ kept }: GroupJob, results: readonly ChannelResult[]): boolean {
  return results.some(({ channel, found }) => {
    const before = kept.find((resolution) => resolution.channel === channel)
    if (!before) return false
    return found ? found.length !== before.length || (found.mixed && !before.mixed) : before.mixed
  })
}

export async function computeGroups(db: Database, run: Run, plan: Plan, page: PlanPage): Promise<PageResult> {
  const { namespace } = run
  const request = await loadAggregationRun(db, run, plan.version)
  const { aggregation, cause } = request
  const firstGroup = page.groups[0]?.index ?? 0
  const [classifiers, headcounts] = await Promise.all([
    loadClassifiers(db, { namespace, ids: aggregation.channels }),
    loadHeadcounts(db, { stage: plan.stage, firstGroup, endGroup: firstGroup + page.groups.length }),
  ])
  checkChannels(aggregation.channels, classifiers, 'channel_list')
  const methods = new Map(
    aggregation.channels.map((channel) => [channel, classifiers.get(channel)?.aggregation ?? 'sum']),
  )
  const setting: FoldSetting = { db, namespace, plan, methods, memberSlices: page.memberSlices }

  const jobs = page.groups.map((group): GroupJob => {
    const range = cause === 'live' ? liveRange(group, request) : group.range
    const standing = group.existing?.deleted ? undefined : group.existing
    return {
      ...group,
      range,
      timezone: aggregation.timezone ?? standing?.timezone ?? group.timezone,
      headcount: headcounts.get(group.index) ?? [],
      kept: isWhole(range, request) ? [] : (standing?.virtual?.resolutions ?? []),
    }
  })
  const folded = await foldGroups(setting, jobs)
  const computed: Computed[] = []
  for (const [index, job] of jobs.entries()) {
    const results = folded[index] ?? []
    if (cause === 'live' && changesResolution(job, results)) {
      const group = { ...job, range: effectiveRange(request), kept: [] }
      computed.push({ group, results: (await foldGroups(setting, [group]))[0] ?? [] })
    } else computed.push({ group: job, results })
  }

  return withStage(db, run, async (stage) => {
    const mayRemove = cause === 'live' || isWhole(effectiveRange(request), request)
    const counts = await stageGroups({ db, run, request, plan, stage, mayRemove }, computed)
    return { ...counts, stage: stage.ref }
  })
}
