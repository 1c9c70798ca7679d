import type { Database } from '../../clickhouse/connection/database.ts'
import { StoredPoints } from '../../clickhouse/paths/points.ts'
import { findSeries } from '../../clickhouse/paths/series.ts'
import * as tree from '../../clickhouse/paths/tree.ts'
import { patternsOf } from '../../domain/paths/columns.ts'
import { SqlError } from '../../domain/paths/errors.ts'
import { covers, literalPart, type Path, pathOf, textOf } from '../../domain/paths/paths.ts'
import { type Cell, checkSize, type Table } from '../../domain/paths/result.ts'
import { runSelect } from '../../domain/paths/select.ts'
import type { Group } from '../../domain/paths/series.ts'
import type { Page, Query, Show } from '../../domain/paths/statements.ts'
import { readManifest } from '../manifest.ts'

const MAX_SELECTED_SERIES = 200_000
const SERIES_HEADINGS = [
  'timeseries',
  'alias',
  'storage group',
  'dataType',
  'encoding',
  'compression',
  'tags',
  'attributes',
]

export interface QueryContext {
  db: Database
  namespace: string
  rowLimit: number
}

/** No cell about the catalog is a float, so the type of a heading makes no difference. */
function table(names: readonly string[], rows: Cell[][]): Table {
  return { expressions: false, headings: names.map((name) => ({ name, type: 'TEXT' })), rows }
}

export function groupsUnder(groups: readonly Group[], patterns: readonly Path[]): Group[] {
  return groups.filter(({ path }) => patterns.some((pattern) => covers(pattern, pathOf(path))))
}

/** A count of nothing is refused if the path itself is not there. */
async function checkExists({ db, namespace }: QueryContext, wanted: Path): Promise<void> {
  const pattern = literalPart(wanted)
  if (pattern.length === 1 || (await tree.countNodes(db, { namespace, pattern, level: pattern.length - 1 })) > 0) return
  throw new SqlError('missing', `path ${textOf(pattern)} does not exist`)
}

async function show(context: QueryContext, query: Show): Promise<Table> {
  const { db, namespace, rowLimit } = context
  // One row more than may be sent shows that there are too many.
  const slice = ({ limit = Infinity, offset }: Page = { offset: 0 }): tree.Slice => ({
    limit: Math.min(limit, rowLimit + 1),
    offset,
  })
  const groups = async (patterns: Path[]): Promise<Group[]> =>
    groupsUnder(await tree.listAllGroups(db, { namespace }), patterns)
  const counted = (count: number): Table => table(['count'], [[count]])
  switch (query.kind) {
    case 'showGroups':
      return table(
        ['storage group'],
        (await groups([query.pattern])).map(({ path }) => [path]),
      )
    case 'countGroups':
      return counted((await groups([query.pattern])).length)
    case 'showTtl':
      return table(
        ['storage group', 'ttl'],
        (await groups(query.patterns)).map(({ path, ttl }) => [path, ttl]),
      )
    case 'showSeries': {
      const rows = await tree.listSeries(db, { namespace, ...query }, slice(query.page))
      if (rows.length === 0 && query.where && !(await tree.isTagKey(db, { namespace }, query.where.key))) {
        throw new SqlError('invalid', `the key "${query.where.key}" is not a tag`)
      }
      return table(
        SERIES_HEADINGS,
        rows.map((row) => row.map((cell) => cell || null)),
      )
    }
    case 'showDevices': {
      const rows = await tree.listDevices(db, { namespace, ...query }, slice(query.page))
      return table(query.withGroup ? ['devices', 'storage group'] : ['devices'], rows)
    }
    case 'countDevices':
      return counted(await tree.countDevices(db, { namespace, ...query }))
    case 'showChildren': {
      const { pattern, asPaths } = query
      const rows = await tree.listNodes(db, { namespace, pattern, level: pattern.length, namesOnly: !asPaths }, slice())
      return table([asPaths ? 'child paths' : 'child nodes'], rows)
    }
    case 'countNodes': {
      const count = await tree.countNodes(db, { namespace, pattern: literalPart(query.pattern), level: query.level })
      if (count === 0) await checkExists(context, query.pattern)
      return counted(count)
    }
    case 'countSeries': {
      const { pattern, level } = query
      if (level === undefined) {
        const count = await tree.countSeries(db, { namespace, pattern })
        if (count === 0) await checkExists(context, pattern)
        return counted(count)
      }
      const rows = await tree.listNodes(db, { namespace, pattern, level }, slice())
      if (rows.length === 0) await checkExists(context, pattern)
      return table(
        ['column', 'count'],
        rows.map(([node = '', count]) => [node, Number(count)]),
      )
    }
    case 'showVersion':
      return table(['version'], [[readManifest().version]])
  }
}

export async function runQuery(context: QueryContext, query: Query): Promise<Table> {
  const { db, namespace, rowLimit } = context
  if (query.kind !== 'select') {
    const result = await show(context, query)
    checkSize(result.rows.length, result.headings.length, rowLimit)
    return result
  }
  const found = await findSeries(db, { namespace, patterns: patternsOf(query), limit: MAX_SELECTED_SERIES + 1 })
  if (found.length > MAX_SELECTED_SERIES) {
    throw new SqlError('tooLarge', `a SELECT may reach at most ${MAX_SELECTED_SERIES} series; narrow its paths`)
  }
  return runSelect(query, { source: new StoredPoints(db, namespace), found, rowLimit })
}
