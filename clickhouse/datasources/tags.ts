import { termOf } from '../../domain/tags/values.ts'
import type { TagChange, TagVersion } from '../../domain/tags/versions.ts'
import { type Database, forIds, LATEST, type Row } from '../connection/database.ts'
import { RowReader } from '../connection/row-binary.ts'
import type { Parameters } from '../connection/transport.ts'
import type { Scope } from '../definitions/definitions.ts'

const SINCE_ALWAYS = Number.MIN_SAFE_INTEGER

export function tagRow(datasource: string, { tag, validFrom, removed, properties, description }: TagChange): Row {
  return {
    datasource,
    tag,
    valid_from: validFrom ?? SINCE_ALWAYS,
    removed,
    properties: JSON.stringify(properties),
    description: description ?? '',
    terms: Object.entries(properties).map(([property, value]) => termOf(tag, property, value)),
  }
}

export interface TagQuery extends Scope {
  /** Only these tags; absent means all. */
  names?: readonly string[] | undefined
}

/** Each datasource that meets `condition`, with all its tag versions in the order recorded. */
export async function selectTags(
  db: Database,
  { namespace, asOf = LATEST, names }: TagQuery,
  condition: string,
  parameters: Parameters,
): Promise<[string, TagVersion[]][]> {
  const bytes = await db.bytes(
    `SELECT datasource, tag, version, valid_from, removed, properties, description, created_by FROM tags
     WHERE namespace = {namespace:String} AND version <= {asOf:UInt64} AND ${condition}
       ${names ? 'AND tag IN {names:Array(String)}' : ''}
     ORDER BY datasource, version, tag, valid_from`,
    { ...parameters, namespace, asOf, names: names ?? [] },
  )
  const found: [string, TagVersion[]][] = []
  const row = new RowReader(bytes)
  while (!row.done) {
    const datasource = row.string()
    const tag = row.string()
    const version = row.uint64()
    const start = row.int64()
    const validFrom = start === SINCE_ALWAYS ? null : start
    const entry: TagVersion = {
      tag,
      version,
      validFrom,
      removed: row.uint8() === 1,
      properties: JSON.parse(row.string()),
      description: row.string(),
      createdBy: row.string(),
    }
    const versions = found.at(-1)?.[0] === datasource ? found.at(-1)?.[1] : undefined
    const last = versions?.at(-1)
    if (!versions) found.push([datasource, [entry]])
    // A retried write leaves a row twice until ClickHouse merges them.
    else if (last?.version !== version || last.tag !== tag || last.validFrom !== validFrom) versions.push(entry)
  }
  return found
}

export async function loadTags(
  db: Database,
  query: TagQuery & { datasources: Iterable<string> },
): Promise<Map<string, TagVersion[]>> {
  return new Map(
    await forIds(query.datasources, (ids) => selectTags(db, query, 'datasource IN {ids:Array(String)}', { ids })),
  )
}
