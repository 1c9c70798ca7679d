import { cancellationSignal } from '@temporalio/activity'
import { foldBlocks } from '../../clickhouse/aggregation/fold-blocks.ts'
import { walkMembers } from '../../clickhouse/aggregation/members.ts'
import type { Database } from '../../clickhouse/connection/database.ts'
import { loadExpiry } from '../../clickhouse/paths/groups.ts'
import { readSeries } from '../../clickhouse/readings/read-series.ts'
import { Coarsening } from '../../domain/aggregation/coarsen.ts'
import { type Headcount, membersAt } from '../../domain/aggregation/headcount.ts'
import { Totals } from '../../domain/aggregation/totals.ts'
import type { AggregationMethod } from '../../domain/datasources/channels.ts'
import type { Virtual } from '../../domain/datasources/datasource.ts'
import { Refusal } from '../../domain/errors.ts'
import { Pacer } from '../../domain/pacer.ts'
import { allocateReadings, type Readings } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { hull } from '../../domain/time/ranges.ts'
import { Zone } from '../../domain/time/zones.ts'
import type { Plan, PlannedGroup, PlanPage } from './plan-groups.ts'

export type Resolution = Virtual['resolutions'][number]

export interface ChannelResult {
  channel: string
  readings: Readings
  /** From when on it replaces stored points. */
  start: number
  /** What the members' readings in the range call for; absent when they have none. */
  found: Resolution | undefined
  /** What the result was computed at. */
  used: Resolution | undefined
}

export interface GroupJob extends PlannedGroup {
  headcount: Headcount
  /** The resolutions of stored points that stay, which the result must fit in with. */
  kept: readonly Resolution[]
}

export interface FoldSetting extends Pick<PlanPage, 'memberSlices'> {
  db: Database
  namespace: string
  plan: Plan
  methods: Map<string, AggregationMethod>
}

const MEMBERS_AT_A_TIME = 50

async function coarsen(
  setting: FoldSetting,
  group: GroupJob,
  channel: string,
  coarsening: Coarsening,
): Promise<Readings> {
  const { db, namespace, plan } = setting
  for await (const members of walkMembers(db, { stage: plan.stage, group: group.index, limit: MEMBERS_AT_A_TIME })) {
    const datasources = members.map(({ datasource }) => datasource)
    const series = await readSeries(db, {
      namespace,
      datasources,
      channels: [channel],
      range: coarsening.readRange,
      asOf: plan.version,
    })
    for (const { datasource, ranges } of members)
      coarsening.addMember(datasource, series.get(datasource, channel), ranges)
  }
  return coarsening.finish()
}

async function finishChannel(
  setting: FoldSetting,
  group: GroupJob,
  { channel, method, totals }: { channel: string; method: AggregationMethod; totals: Totals },
): Promise<ChannelResult> {
  const kept = group.kept.find((resolution) => resolution.channel === channel)
  const { start } = group.range
  if (totals.lengths.size === 0) return { channel, start, readings: allocateReadings(0), found: undefined, used: kept }
  const place = `"${group.id}", channel "${channel}"`
  const found = { channel, length: Math.max(...totals.lengths.keys()), mixed: totals.lengths.size > 1 }
  const length = found.length && Math.max(found.length, kept?.length ?? 0)
  const used = {
    channel,
    length,
    mixed: found.mixed || (length > 0 && kept !== undefined && (kept.mixed || kept.length !== found.length)),
  }
  if (!used.mixed) {
    const members = membersAt(group.headcount)
    return { channel, start, found, used, readings: totals.finish(place, (time, _, count) => count < members(time)) }
  }
  if (totals.lengths.has(0)) throw new Refusal(`${place}: some members hold instants and others intervals`)
  const zone = new Zone(group.timezone)
  const anchor = totals.lengths.get(length) ?? -zone.offsetAt(totals.lengths.get(found.length) ?? 0)
  const coarsening = new Coarsening({ place, method, length, anchor, zone, range: group.range })
  return { channel, start: coarsening.start, found, used, readings: await coarsen(setting, group, channel, coarsening) }
}

/**
 * Aggregates each channel for groups that follow one another in the plan. ClickHouse does it in one pass; only a group
 * whose members differ in interval length is then read member by member.
 */
export async function foldGroups(setting: FoldSetting, groups: readonly GroupJob[]): Promise<ChannelResult[][]> {
  const { db, namespace, plan, methods, memberSlices } = setting
  const firstGroup = groups[0]?.index ?? 0
  const slice = { stage: plan.stage, firstGroup, endGroup: firstGroup + groups.length }
  const range = groups.reduce<TimeRange | undefined>((all, group) => hull(all, group.range), undefined)
  const pacer = new Pacer()
  const results = groups.map((): ChannelResult[] => [])
  const expiry = await loadExpiry(db, namespace)
  for (const [channel, method] of methods) {
    const folds = groups.map((group) => ({ group, totals: new Totals(method, group.range) }))
    for (const members of memberSlices) {
      cancellationSignal().throwIfAborted()
      if (!range || range.end <= range.start) continue
      const query = { namespace, asOf: plan.version, channel, method, range, slice, members, expiry }
      await foldBlocks(db, query, (index) => folds[index - firstGroup]?.totals)
    }
    for (const [position, { group, totals }] of folds.entries()) {
      if (pacer.due) await pacer.rest()
      results[position]?.push(await finishChannel(setting, group, { channel, method, totals }))
    }
  }
  return results
}
