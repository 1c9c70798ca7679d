import type { DatasourceSnapshot } from '../../domain/datasources/snapshot.ts'
import type { Database } from '../connection/database.ts'
import type { Scope } from '../definitions/definitions.ts'
import { listChannels, type StoredChannel } from '../readings/survey.ts'
import { findDatasources } from './datasources.ts'
import { loadTags } from './tags.ts'

export interface Surveyed {
  datasource: DatasourceSnapshot
  /** More of its channels than a rule sees. */
  stored: StoredChannel[]
}

/** Those of `ids` that exist, each with its channels and tags. */
export async function loadSnapshots(
  db: Database,
  { ids, ...scope }: Scope & { ids: readonly string[] },
): Promise<Map<string, Surveyed>> {
  const [datasources, tags, channels] = await Promise.all([
    findDatasources(db, { ...scope, ids }),
    loadTags(db, { ...scope, datasources: ids }),
    listChannels(db, { namespace: scope.namespace, datasources: ids }),
  ])
  const snapshots = new Map<string, Surveyed>()
  for (const { virtual, deleted: _, ...fields } of datasources.values()) {
    const datasource = { ...fields, filter: virtual?.filter ?? null, channels: [], tags: tags.get(fields.id) ?? [] }
    snapshots.set(fields.id, { datasource, stored: [] })
  }
  for (const channel of channels) {
    const owner = snapshots.get(channel.datasource)
    owner?.stored.push(channel)
    owner?.datasource.channels.push({ id: channel.id, isSource: channel.isSource })
  }
  return snapshots
}
