import { z } from 'zod'
import { stageMembers } from '../../clickhouse/aggregation/members.ts'
import { type ChannelSize, type Group, measureChannels, planGroups } from '../../clickhouse/aggregation/plan.ts'
import { loadAggregationRun } from '../../clickhouse/aggregation/requests.ts'
import type { Database } from '../../clickhouse/connection/database.ts'
import { loadTargets } from '../../clickhouse/runs/targets.ts'
import { withStage } from '../../clickhouse/writes/stage.ts'
import { type AggregationRun, effectiveRange } from '../../domain/aggregation/aggregation.ts'
import { groupKey } from '../../domain/aggregation/grouping.ts'
import { MAX_ID_LENGTH } from '../../domain/ids.ts'
import type { Run } from '../../domain/runs/run.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { hull, overlap } from '../../domain/time/ranges.ts'
import { DAY } from '../../domain/time/zones.ts'

export interface Plan {
  /** Holds the members, and one PlanPage at each position. */
  stage: string
  /** The version that is read and written: newer than the members' runs, and taken under the lock. */
  version: number
  pages: number
  firstIds: string[]
}

export interface PlannedGroup extends Group {
  /** Its position among all groups, by which the staged members refer to it. */
  index: number
  range: TimeRange
}

export interface PlanPage {
  groups: PlannedGroup[]
  /** Slices of the members, by id, that one query can take. */
  memberSlices: { after: string; last: string }[]
}

const POINTS_PER_PAGE = 1_000_000
const FEW_DAYS = 8
const MAX_PAGES = 400
const BLOCKS_PER_QUERY = 500_000
const IDS_REPORTED = 100
const AFTER_EVERY_ID = '\u{10ffff}'.repeat(MAX_ID_LENGTH)

/** A live run over a few days is not worth a look at the whole fleet's blocks. */
function sizeOf(
  db: Database,
  namespace: string,
  { aggregation, selective }: AggregationRun,
  range: TimeRange,
): Promise<ChannelSize> {
  const days = Math.ceil((range.end - range.start) / DAY) + 1
  if (selective && days <= FEW_DAYS) return Promise.resolve({ points: days * 96, blocks: days * 96 })
  return measureChannels(db, { namespace, channels: aggregation.channels, range }, BLOCKS_PER_QUERY)
}

/** Stages the members, and the pages unless there is just one, which the caller is to compute at once. */
export async function stagePlan(db: Database, run: Run): Promise<{ plan: Plan; onlyPage: PlanPage | undefined }> {
  const version = await db.nextVersion()
  const { namespace } = run
  const request = await loadAggregationRun(db, run, version)
  const { aggregation } = request
  const range = effectiveRange(request)
  const targets = request.selective ? await loadTargets(db, run) : undefined
  const only = targets?.map(({ properties }) => z.array(z.string()).parse(properties.values))
  const ranges = new Map(targets?.map((target, index) => [groupKey(only?.[index] ?? []), overlap(target.range, range)]))
  const read = [...ranges.values()].reduce<TimeRange | undefined>(hull, undefined) ?? range
  const measured = sizeOf(db, namespace, request, read)
  measured.catch(() => undefined)

  return withStage(db, run, async (stage) => {
    const cuts: string[] = []
    let uncut = 0
    const groups = await planGroups(db, {
      namespace,
      asOf: version,
      aggregation,
      range,
      only,
      async onMembers(members) {
        const [{ blocks }] = await Promise.all([measured, stageMembers(db, stage.id, members)])
        for (const { datasource } of members) {
          uncut += blocks
          if (uncut < BLOCKS_PER_QUERY || Buffer.compare(Buffer.from(datasource), Buffer.from(cuts.at(-1) ?? '')) <= 0)
            continue
          cuts.push(datasource)
          uncut = 0
        }
      },
    })

    const pointsPerGroup = (await measured).points * aggregation.channels.length
    const size = Math.ceil(Math.max(Math.min(POINTS_PER_PAGE / pointsPerGroup, 5000), groups.length / MAX_PAGES))
    const memberSlices = [...cuts, AFTER_EVERY_ID].map((last, index) => ({ after: cuts[index - 1] ?? '', last }))
    const planned = groups.map((group, index) => ({
      ...group,
      index,
      range: ranges.get(groupKey(group.values)) ?? range,
    }))
    const pages: PlanPage[] = []
    for (let first = 0; first < planned.length; first += size)
      pages.push({ groups: planned.slice(first, first + size), memberSlices })
    if (pages.length > 1) await stage.addNotes(pages)
    const ids = groups
      .filter((group) => group.membersInRange > 0 || aggregation.groupBy.length === 0)
      .map(({ id }) => id)
    const plan = { stage: stage.id, version, pages: pages.length, firstIds: ids.sort().slice(0, IDS_REPORTED) }
    return { plan, onlyPage: pages.length === 1 ? pages[0] : undefined }
  })
}
