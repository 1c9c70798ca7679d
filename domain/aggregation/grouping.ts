import type { Datasource } from '../datasources/datasource.ts'
import { type Filter, formatEquality, propertiesOf, requiredTerms, type TagProperty } from '../tags/filter.ts'
import { parseFilter, parseProperty } from '../tags/parse-filter.ts'
import { activeRanges, valuesOverTime } from '../tags/timeline.ts'
import { canonicalValue, termOf } from '../tags/values.ts'
import type { TagChange } from '../tags/versions.ts'
import type { TimeRange } from '../time/instants.ts'
import { intersect, unite } from '../time/ranges.ts'
import type { Aggregation } from './aggregation.ts'
import { PLACEHOLDER } from './request.ts'

/** When a datasource belongs to the group with these `group_by` values. */
export interface Membership {
  values: string[]
  ranges: TimeRange[]
}

const HISTORIES_KEPT = 20_000

export const groupKey = (values: readonly string[]): string => JSON.stringify(values)

/** Decides which datasources belong to which group of an aggregation, and when. */
export class Grouping {
  /** The tags that decide it. */
  readonly tags: string[]
  readonly #source: Pick<Aggregation, 'template' | 'filter' | 'groupBy'>
  readonly #filter: Filter
  readonly #keys: TagProperty[]
  readonly #properties: string[]
  /** By all that decides them, which most datasources of a fleet share with many others. */
  readonly #known = new Map<string, Membership[]>()

  constructor(source: Pick<Aggregation, 'template' | 'filter' | 'groupBy'>) {
    this.#source = source
    this.#filter = parseFilter(source.filter)
    this.#keys = source.groupBy.map((text) => parseProperty(text))
    const read = [...propertiesOf(this.#filter), ...this.#keys]
    this.tags = [...new Set(read.map(({ tag }) => tag))]
    this.#properties = [...new Set(read.map(({ property }) => property))]
  }

  /** Terms that every member has, or every member of `groups`. */
  terms(groups?: readonly string[][]): string[][] {
    const ofGroups = this.#keys.flatMap(({ tag, property }, index) =>
      groups ? [[...new Set(groups.map((values) => termOf(tag, property, values[index] ?? '')))]] : [],
    )
    return [...requiredTerms(this.#filter), ...ofGroups]
  }

  /**
   * An aggregation never counts its own outputs. Another virtual datasource counts only if it has a tag that decides
   * membership: else `NOT` would match every total in the namespace, and count its meters a second time.
   */
  membershipsOf(
    { id, virtual }: Pick<Datasource, 'id' | 'virtual'>,
    tags: readonly TagChange[],
  ): readonly Membership[] {
    const { template } = this.#source
    if (id === template || virtual?.template === template) return []
    if (virtual && !tags.some(({ tag }) => this.tags.includes(tag))) return []
    const key = JSON.stringify(
      tags.map(({ tag, validFrom, removed, properties }) => [
        tag,
        validFrom,
        removed,
        this.#properties.map((name) => (Object.hasOwn(properties, name) ? properties[name] : null)),
      ]),
    )
    const memberships = this.#known.get(key) ?? this.#workOut(tags)
    if (this.#known.size < HISTORIES_KEPT) this.#known.set(key, memberships)
    return memberships
  }

  #workOut(tags: readonly TagChange[]): Membership[] {
    let memberships: Membership[] = [{ values: [], ranges: activeRanges(this.#filter, tags) }]
    for (const key of this.#keys) {
      const byValue = new Map<string, TimeRange[]>()
      for (const { value, start, end } of valuesOverTime(tags, key)) {
        const text = canonicalValue(value)
        byValue.set(text, [...(byValue.get(text) ?? []), { start, end }])
      }
      memberships = memberships.flatMap(({ values, ranges }) =>
        [...byValue]
          .map(([value, held]) => ({ values: [...values, value], ranges: intersect(ranges, unite(held)) }))
          .filter((membership) => membership.ranges.length > 0),
      )
    }
    return memberships.filter(({ ranges }) => ranges.length > 0)
  }

  idOf(values: readonly string[]): string {
    const { template } = this.#source
    return values.length === 0 ? template : template.replace(PLACEHOLDER, (_, index) => values[Number(index)] ?? '')
  }

  /** The filter that matches exactly one group. */
  filterOf(values: readonly string[]): string {
    const { filter } = this.#source
    const conditions = this.#keys.map((key, index) => formatEquality(key, values[index] ?? ''))
    return [conditions.length > 0 && this.#filter.type === 'or' ? `(${filter})` : filter, ...conditions].join(' AND ')
  }
}
