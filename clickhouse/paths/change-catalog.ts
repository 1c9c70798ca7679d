import { Catalog, pathsBehind } from '../../domain/paths/catalog.ts'
import { type Fault, SqlError } from '../../domain/paths/errors.ts'
import { isUnderMeters, pathOf, textOf } from '../../domain/paths/paths.ts'
import type { CatalogChange } from '../../domain/paths/statements.ts'
import { forIds, LATEST } from '../connection/database.ts'
import { beginChanges, commit, type Store } from '../writes/commit.ts'
import { groupRow, listGroups } from './groups.ts'
import { findSeries, provideFor, seriesRow } from './series.ts'
import { listAllGroups } from './tree.ts'

export interface CatalogBatch {
  namespace: string
  author: string
  /** Each is applied in order, up to its first change that is refused. */
  scripts: CatalogChange[][]
}

export interface Rejection {
  /** The position of the change in its script. */
  index: number
  fault: Fault
  message: string
}

function applyScript(catalog: Catalog, script: readonly CatalogChange[]): Rejection | null {
  for (const [index, change] of script.entries()) {
    try {
      catalog.apply(change)
    } catch (error) {
      if (!(error instanceof SqlError)) throw error
      return { index, fault: error.fault, message: error.message }
    }
  }
  return null
}

/**
 * Checks and writes a batch, and says how each script ended. The caller holds the namespace's lock. An attempt does not
 * see what earlier attempts of the same `change` wrote, so it comes to the same result.
 */
export async function changeCatalog(store: Store, batch: CatalogBatch, change: string): Promise<(Rejection | null)[]> {
  const { db } = store
  const { namespace, author, scripts } = batch
  const changes = await beginChanges(db, namespace, author)
  const scope = { namespace, change, asOf: changes.version }
  const needsMeters = scripts.flat().some(({ kind, path }) => kind === 'setTtl' && isUnderMeters(path))
  const [groups, series] = await Promise.all([
    (needsMeters ? listAllGroups : listGroups)(db, scope),
    forIds(scripts.flat().flatMap(pathsBehind).map(textOf), (paths) =>
      findSeries(db, { ...scope, patterns: paths.map(pathOf), withDeleted: true, limit: LATEST }),
    ),
  ])
  const catalog = new Catalog(groups, series)
  const rejections = scripts.map((script) => applyScript(catalog, script))

  const stamp = { change, version: changes.version }
  // A series that is read before its storage group is would show up in the wrong place.
  for (const group of catalog.changedGroups.values()) changes.addRow('path_groups', { ...groupRow(group), ...stamp })
  await commit(store, changes)
  const changed = [...catalog.changedSeries.values()]
  await provideFor(db, changes, changed)
  for (const each of changed) changes.addRow('path_series', { ...seriesRow(each), ...stamp })
  await commit(store, changes)
  return rejections
}
