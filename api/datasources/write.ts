import type { Database } from '../../clickhouse/connection/database.ts'
import { findDatasources } from '../../clickhouse/datasources/datasources.ts'
import { type DatasourceUpdate, saveDatasources } from '../../clickhouse/datasources/save.ts'
import { loadTags } from '../../clickhouse/datasources/tags.ts'
import type { ChangeSet } from '../../clickhouse/writes/change-set.ts'
import { beginChanges, commit, type Store } from '../../clickhouse/writes/commit.ts'
import { type Datasource, type DatasourceInput, newDatasource } from '../../domain/datasources/datasource.ts'
import type { DatasourceView } from '../../domain/datasources/view.ts'
import { Refusal } from '../../domain/errors.ts'
import { toTagChanges } from '../../domain/tags/schemas.ts'
import { changesToRecord } from '../../domain/tags/versions.ts'
import { parseInstant } from '../../domain/time/instants.ts'
import { type Zone, zoneCache } from '../../domain/time/zones.ts'
import type { Call } from '../http/routes.ts'
import { presentDatasource } from './present.ts'

export type DatasourceItem = DatasourceInput & { id: string }

function toUpdate(item: DatasourceItem, before: Datasource | undefined, zone: Zone, place: string): DatasourceUpdate {
  const { tags = [], filter = before?.virtual?.filter, channels, validFrom, ...fields } = item
  const update = { ...fields, tags: toTagChanges(tags, zone, `${place}tags`) }
  if (item.filter === undefined && channels === undefined && validFrom === undefined) return update
  if (filter === undefined)
    throw new Refusal(`${place}filter: is needed with channels or validFrom, which describe a virtual datasource`)
  const from = typeof validFrom === 'string' ? parseInstant(validFrom, zone, `${place}validFrom`) : validFrom
  return { ...update, virtual: { filter, channels, validFrom: from } }
}

/** Works out what creates or updates datasources. `placeOf` prefixes the fields of an item in a refusal. */
export async function planDatasources(
  db: Database,
  { namespace, caller }: Pick<Call, 'namespace' | 'caller'>,
  items: readonly DatasourceItem[],
  placeOf: (index: number) => string = () => '',
): Promise<{ changes: ChangeSet; updates: DatasourceUpdate[]; saved: Datasource[] }> {
  const [changes, existing] = await Promise.all([
    beginChanges(db, namespace, caller.id),
    findDatasources(db, { namespace, ids: items.map(({ id }) => id) }),
  ])
  const zoneOf = zoneCache()
  const seen = new Set<string>()
  const updates = items.map((item, index) => {
    if (seen.has(item.id)) throw new Refusal(`${placeOf(index)}id: "${item.id}" is in the list twice`)
    seen.add(item.id)
    const before = existing.get(item.id)
    return toUpdate(item, before, zoneOf(item.timezone ?? before?.timezone ?? 'UTC'), placeOf(index))
  })
  return { changes, updates, saved: await saveDatasources(db, changes, updates) }
}

/** Creates or updates one datasource, and shows it. A dry run shows it as it would be. */
export async function writeDatasource(
  store: Store,
  call: Pick<Call, 'namespace' | 'caller'>,
  item: DatasourceItem,
  dryRun = false,
): Promise<DatasourceView> {
  const { id } = item
  const [{ changes, updates, saved }, stored] = await Promise.all([
    planDatasources(store.db, call, [item]),
    loadTags(store.db, { namespace: call.namespace, datasources: [id] }),
  ])
  if (!dryRun) await commit(store, changes)
  const recorded = stored.get(id) ?? []
  const added = changesToRecord(recorded, updates[0]?.tags ?? []).map((tag) => ({
    ...tag,
    version: changes.version,
    createdBy: call.caller.id,
  }))
  return presentDatasource(saved[0] ?? newDatasource(id), [...recorded, ...added])
}
