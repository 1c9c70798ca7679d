import { entryOf } from '../objects.ts'
import type { Scalar } from '../readings/readings.ts'
import { END_OF_TIME, type TimeRange } from '../time/instants.ts'
import { complement, intersect, unite } from '../time/ranges.ts'
import type { Comparison, Filter, Literal, TagProperty } from './filter.ts'
import { canonicalValue, compareDecimals, isDecimal } from './values.ts'
import { activeVersions, type TagChange } from './versions.ts'

/** The values that one property has had, each with the range in which it held. */
export function valuesOverTime(tags: readonly TagChange[], key: TagProperty): (TimeRange & { value: Scalar })[] {
  const active = activeVersions(tags.filter(({ tag }) => tag === key.tag))
  return active.flatMap(({ validFrom, removed, properties }, index) => {
    const value = entryOf(properties, key.property)
    const start = Math.max(validFrom ?? 0, 0)
    const end = Math.min(active[index + 1]?.validFrom ?? END_OF_TIME, END_OF_TIME)
    return removed || value === undefined || end <= start ? [] : [{ start, end, value }]
  })
}

function equals(value: Scalar, { text, quoted }: Literal): boolean {
  return quoted && typeof value === 'string' ? value === text : canonicalValue(value) === canonicalValue(text)
}

/** Below zero when `value` comes first; NaN when a number is compared with something that is not one. */
function order(value: Scalar, { text, quoted }: Literal): number {
  if (isDecimal(text) && (!quoted || typeof value === 'number')) {
    // Leading zeros matter to equality, but 007 is still less than 10.
    const number = canonicalValue(value).replace(/^0+(?=\d)/, '')
    return isDecimal(number) ? compareDecimals(number, text) : Number.NaN
  }
  return String(value) < text ? -1 : Number(String(value) > text)
}

function holds({ operator, values }: Comparison, value: Scalar): boolean {
  if (operator === '=' || operator === '!=') return values.some((each) => equals(value, each)) === (operator === '=')
  return values.every((literal) => {
    const sign = order(value, literal)
    return (operator.startsWith('<') ? sign < 0 : sign > 0) || (operator.endsWith('=') && sign === 0)
  })
}

/** When a datasource with these recorded tag versions matches `filter`. */
export function activeRanges(filter: Filter, tags: readonly TagChange[]): TimeRange[] {
  switch (filter.type) {
    case 'comparison':
      return unite(valuesOverTime(tags, filter).filter(({ value }) => holds(filter, value)))
    case 'not':
      return complement(activeRanges(filter.part, tags))
    case 'or':
      return unite(filter.parts.flatMap((part) => activeRanges(part, tags)))
    case 'and':
      return filter.parts.map((part) => activeRanges(part, tags)).reduce((all, ranges) => intersect(all, ranges))
  }
}
