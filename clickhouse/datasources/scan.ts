import { z } from 'zod'
import type { Datasource } from '../../domain/datasources/datasource.ts'
import type { TagVersion } from '../../domain/tags/versions.ts'
import type { Database } from '../connection/database.ts'
import { selectDatasources } from './datasources.ts'
import { selectTags, type TagQuery } from './tags.ts'

export interface ScanQuery extends TagQuery {
  /** See `requiredTerms`; the most selective list comes last. */
  terms?: readonly string[][] | undefined
  /** Text that the id or the name must hold, in any case. */
  text?: string | undefined
  virtualOnly?: boolean | undefined
  after?: string | undefined
  pageSize?: number | undefined
}

export interface TaggedDatasource {
  datasource: Datasource
  tags: TagVersion[]
}

const TERM_LISTS_USED = 2
const MAX_TERMS = 200
const FEW_CANDIDATES = 1000

/** Queries that each list a superset of the wanted ids, the most selective first. */
function candidateQueries({ text, virtualOnly }: ScanQuery, termLists: number): string[] {
  const datasources = 'SELECT id FROM datasources WHERE namespace = {namespace:String}'
  const queries = Array.from(
    { length: termLists },
    (_, index) => `SELECT datasource AS id FROM tags
      WHERE namespace = {namespace:String} AND hasAny(terms, {terms${index}:Array(String)})`,
  )
  if (virtualOnly) queries.unshift(`${datasources} AND aggregation != ''`)
  if (text) queries.unshift(`${datasources} AND position(upperUTF8(concat(id, '\\n', name)), {text:String}) > 0`)
  return queries
}

/**
 * Walks the datasources of a namespace in order of id, a page at a time, each with its tags. `terms` only narrows the
 * walk: the caller still has to evaluate its filter.
 */
export async function* scanDatasources(db: Database, query: ScanQuery): AsyncIterable<TaggedDatasource[]> {
  const { namespace, pageSize = 20_000 } = query
  // Capitals, unlike small letters, do not depend on their place in a word.
  const text = query.text?.toUpperCase() ?? ''
  const terms = (query.terms ?? [])
    .filter((list) => list.length <= MAX_TERMS)
    .slice(-TERM_LISTS_USED)
    .reverse()
  const candidates = candidateQueries(query, terms.length)
  const fixed = {
    namespace,
    text,
    pageSize,
    ...Object.fromEntries(terms.map((list, index) => [`terms${index}`, list])),
  }
  const inPage = (column: string): string => `${column} > {after:String} AND ${column} <= {last:String}`
  const among = (queries: readonly string[], column: string): string =>
    [inPage(column), ...queries.map((sql) => `${column} IN (${sql} AND ${inPage('id')})`)].join(' AND ')
  const driver = candidates[0] ?? 'SELECT id FROM datasources WHERE namespace = {namespace:String}'

  for (let after = query.after ?? '', more = true; more; ) {
    const [page] = await db.rows(
      z.object({ last: z.string(), size: z.number() }),
      `SELECT max(id) AS last, count() AS size FROM (${driver} AND id > {after:String} ORDER BY id LIMIT {pageSize:UInt32})`,
      { ...fixed, after },
    )
    if (!page?.size) return
    more = page.size === pageSize
    const parameters = { ...fixed, after, last: page.last }
    // A few candidates may be spread over the whole fleet, most of which a less selective query would list.
    const narrowing = !more && page.size <= FEW_CANDIDATES ? candidates.slice(0, 1) : candidates
    const [datasources, tagged] = await Promise.all([
      selectDatasources(db, query, among(narrowing, 'id'), parameters),
      query.names?.length === 0 ? [] : selectTags(db, query, among(narrowing, 'datasource'), parameters),
    ])
    const tags = new Map(tagged)
    yield datasources
      .filter(({ deleted, virtual }) => !deleted && (virtual || !query.virtualOnly))
      .filter(({ id, name }) => !text || `${id}\n${name}`.toUpperCase().includes(text))
      .map((datasource) => ({ datasource, tags: tags.get(datasource.id) ?? [] }))
    after = page.last
  }
}
