import { randomUUID } from 'node:crypto'
import { hasLiveAggregation } from '../aggregation/changes.ts'
import type { Database } from '../connection/database.ts'
import { ChangeSet, type Part } from './change-set.ts'

/** The database, and the way to tell live aggregations of what was written to it. */
export interface Store {
  db: Database
  wakeLive(namespace: string, batch: string): Promise<void>
}

/** A change set under a fresh version, for a write that no run is behind. */
export async function beginChanges(db: Database, namespace: string, author: string): Promise<ChangeSet> {
  return new ChangeSet({ namespace, author, version: await db.nextVersion() })
}

const NEWLINE = Buffer.from('\n')

const isNote = ({ target }: Part): boolean => target === 'changes'

/** Records the changes among `parts` as a new batch, if a live aggregation may want them. */
async function recordBatch(db: Database, namespace: string, parts: readonly Part[]): Promise<string | undefined> {
  const notes = parts.filter(isNote)
  if (notes.length === 0 || !(await hasLiveAggregation(db, namespace))) return undefined
  const batch = randomUUID()
  const rows = notes.map(({ payload }) => new TextDecoder().decode(payload)).join('\n')
  await db.insertBytes('changes', 'JSONEachRow', Buffer.from(rows.replace(/(^|\n)\{/g, `$1{"batch":"${batch}",`)))
  return batch
}

function insertParts(db: Database, target: string, parts: readonly Part[]): Promise<void> {
  const payloads = parts.filter((part) => part.target === target).map(({ payload }) => payload)
  if (target === 'reading_blocks') return db.insertBytes(target, 'RowBinary', payloads)
  return db.insertBytes(
    target,
    'JSONEachRow',
    payloads.flatMap((payload) => [payload, NEWLINE]),
  )
}

/** Inserts `parts`, then passes the changes among them on to live aggregations, as `recorded` if that is given. */
export async function applyParts(
  store: Store,
  namespace: string,
  parts: readonly Part[],
  recorded?: string,
): Promise<void> {
  const { db } = store
  const targets = new Set(parts.filter((part) => !isNote(part)).map(({ target }) => target))
  await Promise.all([...targets].map((target) => insertParts(db, target, parts)))
  // Asked only now: an aggregation that turns live after this moment reads these writes in its first run.
  const batch = recorded ?? (await recordBatch(db, namespace, parts))
  if (batch) await store.wakeLive(namespace, batch)
}

/**
 * Writes a change set directly. It is on disk when this resolves. Nothing repeats such a write if it is broken off, and
 * a client's second try may find nothing left to change. So its batch is recorded first, for the upkeep to find.
 */
export async function commit(store: Store, changes: ChangeSet): Promise<void> {
  const { namespace } = changes
  const parts = changes.take()
  await applyParts(store, namespace, parts, await recordBatch(store.db, namespace, parts))
}
