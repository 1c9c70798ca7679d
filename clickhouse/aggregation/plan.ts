import { z } from 'zod'
import type { Aggregation } from '../../domain/aggregation/aggregation.ts'
import { Grouping, groupKey, type Membership } from '../../domain/aggregation/grouping.ts'
import type { Datasource } from '../../domain/datasources/datasource.ts'
import { Refusal } from '../../domain/errors.ts'
import { idSchema } from '../../domain/ids.ts'
import { Pacer } from '../../domain/pacer.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import type { Database } from '../connection/database.ts'
import { findDatasources, listOutputs } from '../datasources/datasources.ts'
import { scanDatasources } from '../datasources/scan.ts'
import type { Scope } from '../definitions/definitions.ts'
import { daysOf, IN_DAYS } from '../readings/read-series.ts'
import type { MemberRange } from './members.ts'

export const MAX_GROUPS = 100_000

export interface Group {
  id: string
  values: string[]
  /** How many datasources are members at any time, and at some time in the range. */
  members: number
  membersInRange: number
  /** The zone that all members share, or UTC. */
  timezone: string
  existing: Datasource | null
}

export interface PlanQuery extends Scope {
  aggregation: Aggregation
  range: TimeRange
  /** Only the groups with these values. */
  only?: readonly string[][] | undefined
  /** Receives the members, a page at a time; `group` is a position in the result. */
  onMembers?: ((members: MemberRange[]) => Promise<void>) | undefined
}

function sameId(id: string, first: readonly string[], second: readonly string[]): Refusal {
  return new Refusal(
    `vds_id_template: gives the groups ${groupKey(first)} and ${groupKey(second)} the same id "${id}"; ` +
      'use every group_by value, with a separator between them that the values do not hold',
  )
}

class GroupList {
  readonly groups: Group[] = []
  readonly #grouping: Grouping
  readonly #positions = new Map<string, number>()
  readonly #byId = new Map<string, Group>()

  constructor(grouping: Grouping) {
    this.#grouping = grouping
  }

  has(id: string): boolean {
    return this.#byId.has(id)
  }

  positionOf(values: string[]): number {
    const key = groupKey(values)
    const known = this.#positions.get(key)
    if (known !== undefined) return known
    if (this.groups.length >= MAX_GROUPS)
      throw new Refusal(`group_by: makes more than ${MAX_GROUPS} groups; narrow the filter`)
    const id = parseOrRefuse(idSchema, this.#grouping.idOf(values), `vds_id_template: the id of the group ${key}`)
    const twin = this.#byId.get(id)
    if (twin) throw sameId(id, twin.values, values)
    const group: Group = { id, values, members: 0, membersInRange: 0, timezone: 'UTC', existing: null }
    this.#byId.set(id, group)
    this.#positions.set(key, this.groups.length)
    return this.groups.push(group) - 1
  }

  join(datasource: Datasource, { values, ranges }: Membership, range: TimeRange): MemberRange[] {
    const position = this.positionOf(values)
    const group = this.groups[position]
    if (group) {
      group.timezone = group.members === 0 || group.timezone === datasource.timezone ? datasource.timezone : 'UTC'
      group.members++
      if (ranges.some(({ start, end }) => start < range.end && end > range.start)) group.membersInRange++
    }
    return ranges.map(({ start, end }) => ({ datasource: datasource.id, group: position, start, end }))
  }
}

/**
 * Works out an aggregation's groups from the tags, with those that it made earlier and that have no member now.
 * Refuses a template that gives two groups one id, or the id of a physical datasource.
 */
export async function planGroups(db: Database, query: PlanQuery): Promise<Group[]> {
  const { namespace, asOf, aggregation, range, only, onMembers } = query
  const grouping = new Grouping(aggregation)
  const list = new GroupList(grouping)
  const wanted = only && new Set(only.map(groupKey))
  const pacer = new Pacer()
  const virtualMembers: { datasource: Datasource; membership: Membership }[] = []
  const listing = only ? Promise.resolve([]) : listOutputs(db, { namespace, aggregationId: aggregation.id })
  // Its failure is reported when it is awaited.
  listing.catch(() => undefined)

  for await (const page of scanDatasources(db, {
    namespace,
    asOf,
    names: grouping.tags,
    terms: grouping.terms(only),
  })) {
    const members: MemberRange[] = []
    for (const { datasource, tags } of page) {
      if (pacer.due) await pacer.rest()
      for (const membership of grouping.membershipsOf(datasource, tags)) {
        if (wanted && !wanted.has(groupKey(membership.values))) continue
        if (datasource.virtual) virtualMembers.push({ datasource, membership })
        else members.push(...list.join(datasource, membership, range))
      }
    }
    await onMembers?.(members)
  }
  // A virtual datasource that this aggregation is about to take over is one of its outputs too.
  const outputs = new Set(virtualMembers.map(({ membership }) => grouping.idOf(membership.values)))
  const counted = virtualMembers.filter(({ datasource: { id } }) => !list.has(id) && !outputs.has(id))
  const members = counted.flatMap(({ datasource, membership }) => list.join(datasource, membership, range))
  await onMembers?.(members)

  const earlier = only ?? (await listing).map(({ virtual }) => virtual?.groupValues ?? [])
  for (const values of aggregation.groupBy.length === 0 ? [[]] : earlier) {
    if (!list.has(grouping.idOf(values))) list.positionOf(values)
  }
  const existing = await findDatasources(db, { namespace, ids: list.groups.map(({ id }) => id), withDeleted: true })
  for (const group of list.groups) {
    group.existing = existing.get(group.id) ?? null
    if (group.existing && !group.existing.virtual) {
      throw new Refusal(`vds_id_template: "${group.id}" is a physical datasource, which the result would overwrite`, {
        status: 409,
      })
    }
    // A plan of some groups has not met the others, so their ids are known only from what is stored.
    const holder = group.existing?.deleted ? undefined : group.existing?.virtual
    if (wanted && holder?.aggregationId === aggregation.id && !wanted.has(groupKey(holder.groupValues)))
      throw sameId(group.id, holder.groupValues, group.values)
  }
  return list.groups
}

export interface ChannelSize {
  /** About how many points a series has in the range, and in how many blocks. */
  points: number
  blocks: number
}

/** Where all series together have at most `fewBlocks`, which is quicker to tell, `blocks` is 0. */
export async function measureChannels(
  db: Database,
  { namespace, channels, range }: { namespace: string; channels: readonly string[]; range: TimeRange },
  fewBlocks: number,
): Promise<ChannelSize> {
  const ofChannels = `reading_blocks
    WHERE namespace = {namespace:String} AND channel IN {channels:Array(String)} AND ${IN_DAYS}`
  const measure = async (expression: string): Promise<number[]> => {
    const sql = `SELECT ${expression} AS numbers FROM ${ofChannels}`
    const [row] = await db.rows(z.object({ numbers: z.array(z.number()) }), sql, {
      namespace,
      channels,
      ...daysOf(range),
    })
    return row?.numbers ?? []
  }
  const [points = 0, blocks = 0] = await measure('[uniq(day) * greatest(max(slots), 96), count()]')
  const [series = 1] = blocks > fewBlocks ? await measure('[greatest(uniq(datasource), 1)]') : []
  return { points: Math.max(points, 1), blocks: blocks > fewBlocks ? blocks / series : 0 }
}
