import { randomUUID } from 'node:crypto'
import { hasLiveAggregation } from '../aggregation/changes.ts'
import type { Database } from '../connection/database.ts'
import { BINARY_TARGETS, ChangeSet, type Part } from './change-set.ts'

/** The database, and the way to tell live aggregations of what was written to it. */
export interface Store {
  db: Database
  wakeLive(namespace: string, batch: string): Promise<void>
}

/** A change set under a fresh version, for a write that no run is behind. */
export async function beginChanges(db: Database, namespace: string, author: string): Promise<ChangeSet> {
  return new ChangeSet({ namespace, author, version: await db.nextVersion() })
}

/** Inserts `parts`, then passes the changes among them on to the namespace's live aggregations. */
export async function applyParts(store: Store, namespace: string, parts: readonly Part[]): Promise<void> {
  const { db } = store
  await Promise.all(
    parts
      .filter(({ target }) => target !== 'changes')
      .map(({ target, payload }) =>
        db.insertBytes(target, BINARY_TARGETS.includes(target) ? 'RowBinary' : 'JSONEachRow', payload),
      ),
  )
  const changes = parts.filter(({ target }) => target === 'changes')
  // Asked only now: an aggregation that turns live after this moment reads these writes in its first run.
  if (changes.length === 0 || !(await hasLiveAggregation(db, namespace))) return
  const batch = randomUUID()
  const rows = changes.map(({ payload }) => new TextDecoder().decode(payload)).join('\n')
  await db.insertBytes('changes', 'JSONEachRow', Buffer.from(rows.replace(/(^|\n)\{/g, `$1{"batch":"${batch}",`)))
  await store.wakeLive(namespace, batch)
}

/** Writes a change set directly. It is on disk when this resolves. */
export function commit(store: Store, changes: ChangeSet): Promise<void> {
  return applyParts(store, changes.namespace, changes.take())
}
