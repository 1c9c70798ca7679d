import type { Datasource } from '../datasources/datasource.ts'
import type { TagVersion } from '../tags/versions.ts'
import { ALL_TIME, type TimeRange } from '../time/instants.ts'
import { difference, intersect, overlap } from '../time/ranges.ts'
import type { Aggregation } from './aggregation.ts'
import { type Grouping, groupKey, type Membership } from './grouping.ts'

/** A write that live aggregations may have to follow. */
export interface Change extends TimeRange {
  datasource: string
  /** Empty when tags changed or, with version 0, when the datasource came or went. */
  channel: string
  version: number
  depth: number
}

/** The live aggregations and those that they are made from, members first, each with the range that is followed. */
export function followedAggregations(all: readonly Aggregation[]): { aggregation: Aggregation; range: TimeRange }[] {
  const needed = new Set(all.flatMap(({ live, dependsOn }) => (live ? dependsOn : [])))
  for (const id of needed) for (const next of all.find((each) => each.id === id)?.dependsOn ?? []) needed.add(next)
  return all
    .filter(({ id, live }) => live || needed.has(id))
    .sort((a, b) => a.dependsOn.length - b.dependsOn.length)
    .map((aggregation) => ({ aggregation, range: (!needed.has(aggregation.id) && aggregation.live) || ALL_TIME }))
}

function differences(before: readonly Membership[], after: readonly Membership[]): Membership[] {
  const rangesIn = (list: readonly Membership[], key: string): TimeRange[] =>
    list.find(({ values }) => groupKey(values) === key)?.ranges ?? []
  return [...before, ...after].map(({ values }) => ({
    values,
    ranges: difference(rangesIn(before, groupKey(values)), rangesIn(after, groupKey(values))),
  }))
}

/** The groups, and the times in each, whose result may differ after `change`. */
export function affectedBy(
  change: Change,
  member: { datasource: Pick<Datasource, 'id' | 'virtual'>; tags: readonly TagVersion[] },
  { aggregation, grouping }: { aggregation: Aggregation; grouping: Grouping },
): readonly Membership[] {
  const { version, channel } = change
  const given = (keep: (recorded: number) => boolean): readonly Membership[] =>
    grouping.membershipsOf(
      member.datasource,
      member.tags.filter((tag) => keep(tag.version)),
    )
  if (channel !== '') {
    if (!aggregation.channels.includes(channel)) return []
    return given(() => true).map(({ values, ranges }) => ({
      values,
      ranges: intersect(ranges, [overlap(change, ALL_TIME)]),
    }))
  }
  if (version === 0) return given(() => true)
  // Its own filter is one of a virtual datasource's tags.
  if (change.datasource === aggregation.id) return [{ values: [], ranges: [ALL_TIME] }]
  // A run publishes under the version at which it began, so a change may arrive after newer ones. The last result may
  // then have seen either all that is older or all that is not this.
  return [
    ...differences(
      given((recorded) => recorded < version),
      given((recorded) => recorded <= version),
    ),
    ...differences(
      given((recorded) => recorded !== version),
      given(() => true),
    ),
  ]
}
