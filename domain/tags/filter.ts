import { canonicalValue, isDecimal, termOf } from './values.ts'

export interface TagProperty {
  tag: string
  property: string
}

/** A quoted value is text and matches letter for letter; a bare one also matches other spellings of its number. */
export interface Literal {
  text: string
  quoted: boolean
}

export type Operator = '=' | '!=' | '<' | '<=' | '>' | '>='

/** With `=` the value is one of `values`, with `!=` none of them; an ordering has a single value. */
export interface Comparison extends TagProperty {
  type: 'comparison'
  operator: Operator
  values: Literal[]
}

export type Filter = Comparison | { type: 'and' | 'or'; parts: Filter[] } | { type: 'not'; part: Filter }

/** The properties that `filter` reads. */
export function propertiesOf(filter: Filter): TagProperty[] {
  if (filter.type === 'comparison') return [filter]
  return filter.type === 'not' ? propertiesOf(filter.part) : filter.parts.flatMap(propertiesOf)
}

/** The names of the tags that `filter` reads. */
export function tagsOf(filter: Filter): string[] {
  return [...new Set(propertiesOf(filter).map(({ tag }) => tag))]
}

/** Lists of terms such that a datasource can match only if it has ever had a term from each list. */
export function requiredTerms(filter: Filter): string[][] {
  if (filter.type === 'not') return []
  if (filter.type === 'comparison') {
    return filter.operator === '=' ? [filter.values.map(({ text }) => termOf(filter.tag, filter.property, text))] : []
  }
  const parts = filter.parts.map(requiredTerms)
  if (filter.type === 'and') return parts.flat()
  return parts.every((lists) => lists.length > 0) ? [parts.flatMap((lists) => lists.at(-1) ?? [])] : []
}

const quote = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`
const formatName = (name: string): string => (/^[\p{L}\p{N}_-]+$/u.test(name) ? name : quote(name))

export function formatProperty({ tag, property }: TagProperty): string {
  return `${formatName(tag)}.${formatName(property)}`
}

/** The condition that matches exactly the values whose canonical spelling is `value`. */
export function formatEquality(key: TagProperty, value: string): string {
  const bare = isDecimal(value) || (/^[\p{L}\p{N}_-]+$/u.test(value) && !/^(?:and|or|not|in)$/i.test(value))
  return `${formatProperty(key)} = ${bare ? canonicalValue(value) : quote(value)}`
}
