import { z } from 'zod'
import { UNDESCRIBED_CHANNEL } from '../../domain/datasources/channels.ts'
import { CHANNELS } from '../../domain/kinds.ts'
import { METERS, nameOf, type Path, pathOf } from '../../domain/paths/paths.ts'
import { DATA_TYPES, defaultSchema, type Pairs, type Schema, type Series } from '../../domain/paths/series.ts'
import type { SeriesKey } from '../../domain/readings/readings.ts'
import { type Database, forIds, type Row } from '../connection/database.ts'
import { saveDatasources } from '../datasources/save.ts'
import { loadClassifiers } from '../definitions/definitions.ts'
import type { ChangeSet } from '../writes/change-set.ts'
import { type CatalogScope, GROUPS, groupSql, IN_SCOPE, scopeParameters } from './groups.ts'
import { type BoundSql, datasourcePrefix, matching } from './patterns.ts'

export interface SeriesSelection extends CatalogScope {
  patterns: readonly Path[]
  /** Also the series of datasources that were deleted through the API, whose history stays. */
  withDeleted?: boolean | undefined
}

const UNDECLARED = defaultSchema('DOUBLE')
const SCHEMA_COLUMNS = ['alias', 'type', 'encoding', 'compression', 'properties', 'tags', 'attributes']

/** SCHEMA_COLUMNS for a series that nobody has declared, which is also what a deletion writes. */
export const DEFAULT_COLUMNS = `'', '${UNDECLARED.type}', '${UNDECLARED.encoding}', '${UNDECLARED.compression}', '', '', ''`

const spelled = (name: string): string =>
  String.raw`if(match(${name}, {bareNode:String}), ${name}, concat('"', replaceAll(replaceAll(${name}, '\\', '\\\\'), '"', '\\"'), '"'))`

/**
 * The series that some patterns reach: those that were declared, and those that hold readings. Its columns are
 * `datasource`, `channel`, `storage_group`, `device`, `path`, `nodes` and SCHEMA_COLUMNS.
 */
export function seriesSql(selection: SeriesSelection): BoundSql {
  const matches = matching(selection.patterns)
  const near = 'startsWith(datasource, {prefix:String})'
  const undeleted = `AND datasource NOT IN (
    SELECT id FROM datasources WHERE namespace = {namespace:String} AND startsWith(id, {prefix:String})
    GROUP BY id HAVING argMax(deleted, version))`
  const sql = `
    SELECT * FROM (
      SELECT
        datasource, channel, ${SCHEMA_COLUMNS.map((name, index) => `newest.${index + 2} AS ${name}`)},
        ${groupSql(`ancestor IN (SELECT path FROM (${GROUPS}))`)} AS storage_group,
        if(storage_group = '${METERS}', concat('${METERS}.', ${spelled('datasource')}), datasource) AS device,
        concat(device, '.', ${spelled('channel')}) AS path,
        if(position(path, '"') = 0, splitByChar('.', path), extractAll(path, {anyNode:String})) AS nodes
      FROM (
        SELECT datasource, channel, argMax((deleted, ${SCHEMA_COLUMNS}), version) AS newest
        FROM (
          SELECT datasource, channel, version, deleted, ${SCHEMA_COLUMNS} FROM path_series WHERE ${IN_SCOPE} AND ${near}
          UNION ALL
          SELECT datasource, toString(channel), 0, true, ${DEFAULT_COLUMNS} FROM (
            SELECT DISTINCT channel, datasource FROM reading_blocks WHERE namespace = {namespace:String} AND ${near}
          )
        )
        GROUP BY datasource, channel
        HAVING (min(version) = 0 OR NOT newest.1) ${selection.withDeleted ? '' : undeleted}
      )
    ) WHERE ${matches.sql}`
  const prefix = datasourcePrefix(selection.patterns)
  return { sql, parameters: { ...scopeParameters(selection), ...matches.parameters, prefix } }
}

const pairs = z.string().transform((text): Pairs => (text ? Object.entries<string>(JSON.parse(text)) : []))
const pairsText = (list: Pairs): string => (list.length > 0 ? JSON.stringify(Object.fromEntries(list)) : '')

const declaredSchema = z.object({
  datasource: z.string(),
  channel: z.string(),
  alias: z.string(),
  type: z.enum(DATA_TYPES),
  encoding: z.string(),
  compression: z.string(),
  properties: pairs,
  tags: pairs,
  attributes: pairs,
})

const seriesSchema = declaredSchema.extend({ path: z.string().transform(pathOf), group: z.string() })

export function seriesRow({ path: _path, group: _group, properties, tags, attributes, ...same }: Series): Row {
  const labels = { properties: pairsText(properties), tags: pairsText(tags), attributes: pairsText(attributes) }
  return { ...same, ...labels, deleted: false }
}

/** The series that some patterns reach, in order of path, from the first after `after`. */
export function findSeries(
  db: Database,
  query: SeriesSelection & { limit: number; after?: string },
): Promise<Series[]> {
  const { sql, parameters } = seriesSql(query)
  return db.rows(
    seriesSchema,
    `SELECT datasource, channel, path, storage_group AS group, ${SCHEMA_COLUMNS} FROM (${sql})
     WHERE path > {after:String} ORDER BY path LIMIT {limit:UInt64}`,
    { ...parameters, after: query.after ?? '', limit: query.limit },
  )
}

/** The declared series of one datasource that have one of `nodes` as their name or alias. */
export function findDeclared(
  db: Database,
  { nodes, datasource, namespace }: { namespace: string; datasource: string; nodes: readonly string[] },
): Promise<(Schema & SeriesKey)[]> {
  return forIds(nodes, (aliases) =>
    db.rows(
      declaredSchema,
      `SELECT datasource, channel, ${SCHEMA_COLUMNS} FROM (
         SELECT * FROM path_series WHERE namespace = {namespace:String} AND datasource = {datasource:String}
         ORDER BY channel, version DESC LIMIT 1 BY channel
       ) WHERE NOT deleted AND (channel IN {channels:Array(String)} OR alias IN {aliases:Array(String)})`,
      { namespace, datasource, aliases, channels: aliases.map(nameOf) },
    ),
  )
}

/** Adds to `changes` the datasources and channels that `series` lack. Returns the channels that hold intervals. */
export async function provideFor(db: Database, changes: ChangeSet, series: readonly SeriesKey[]): Promise<Set<string>> {
  const channels = new Set(series.map(({ channel }) => channel))
  const updates = [...new Set(series.map(({ datasource }) => datasource))].map((id) => ({ id }))
  const [classifiers] = await Promise.all([
    loadClassifiers(db, { namespace: changes.namespace, ids: channels }),
    saveDatasources(db, changes, updates),
  ])
  for (const id of channels) {
    if (!classifiers.has(id)) changes.define(CHANNELS, id, UNDESCRIBED_CHANNEL)
  }
  return new Set([...channels].filter((id) => classifiers.get(id)?.kind === 'interval'))
}
