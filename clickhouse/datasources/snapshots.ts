import type { ChannelSummary, DatasourceSnapshot } from '../../domain/datasources/snapshot.ts'
import type { Database } from '../connection/database.ts'
import type { Scope } from '../definitions/definitions.ts'
import { listChannels } from '../readings/survey.ts'
import { findDatasources } from './datasources.ts'
import { loadTags } from './tags.ts'

/** Those of `ids` that exist, each with its channels and tags. */
export async function loadSnapshots(
  db: Database,
  { ids, ...scope }: Scope & { ids: readonly string[] },
): Promise<Map<string, DatasourceSnapshot>> {
  const [datasources, tags, stored] = await Promise.all([
    findDatasources(db, { ...scope, ids }),
    loadTags(db, { ...scope, datasources: ids }),
    listChannels(db, { namespace: scope.namespace, datasources: ids }),
  ])
  const channels = new Map<string, ChannelSummary[]>()
  for (const { datasource, id, isSource } of stored) {
    channels.set(datasource, [...(channels.get(datasource) ?? []), { id, isSource }])
  }
  const snapshots = new Map<string, DatasourceSnapshot>()
  for (const { virtual, deleted: _, ...fields } of datasources.values()) {
    const { id } = fields
    snapshots.set(id, {
      ...fields,
      filter: virtual?.filter ?? null,
      channels: channels.get(id) ?? [],
      tags: tags.get(id) ?? [],
    })
  }
  return snapshots
}
