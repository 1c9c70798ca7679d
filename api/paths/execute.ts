import { clearCaches } from '../../clickhouse/paths/caches.ts'
import { writeSnapshot } from '../../clickhouse/paths/snapshot.ts'
import { listAllGroups } from '../../clickhouse/paths/tree.ts'
import { auditRow } from '../../clickhouse/runs/audit.ts'
import { SqlError } from '../../domain/paths/errors.ts'
import type { Located } from '../../domain/paths/parse.ts'
import { type Path, textOf } from '../../domain/paths/paths.ts'
import { placeIn } from '../../domain/paths/scanner.ts'
import {
  type CatalogChange,
  type Deletion,
  type Insert,
  isCatalogChange,
  isQuery,
  type Maintenance,
  roleFor,
} from '../../domain/paths/statements.ts'
import { requireRole } from '../access/authorize.ts'
import { insert } from './insert.ts'
import { MAX_BATCH_BYTES, MAX_BATCH_CHANGES } from './lock.ts'
import { merge } from './merge.ts'
import { groupsUnder } from './query.ts'
import type { Session } from './session.ts'

const MAX_AUDITED_LENGTH = 2000

async function requireGroups({ services, namespace }: Session, patterns: readonly Path[]): Promise<void> {
  if (patterns.length === 0) return
  const groups = await listAllGroups(services.db, { namespace })
  const unknown = patterns.find((pattern) => groupsUnder(groups, [pattern]).length === 0)
  if (unknown) throw new SqlError('missing', `storage group is not set: path ${textOf(unknown)} does not exist as one`)
}

/** Returns the address of what the statement made, if it made something. */
async function perform(session: Session, statement: Deletion | Insert | Maintenance): Promise<string | undefined> {
  const { services, lock, namespace, caller } = session
  switch (statement.kind) {
    case 'insert':
      await insert(session, statement)
      break
    case 'deleteGroups':
    case 'deleteSeries':
    case 'deletePoints':
      if (statement.kind === 'deleteGroups') await requireGroups(session, statement.patterns)
      await lock.delete(namespace, caller.id, statement)
      break
    case 'flush':
      await requireGroups(session, statement.patterns)
      break
    case 'clearCache':
      await clearCaches(services.db)
      break
    case 'merge':
      return `/v1/runs/${(await merge(session, statement.full)).id}`
    case 'snapshot':
      return `/v1/files/${(await writeSnapshot(services.db, namespace, caller.id)).id}/content`
  }
  return undefined
}

/** The catalog changes that stand in a row from `from`, as many as fit in one batch. */
function changesFrom(statements: readonly Located[], from: number): CatalogChange[] {
  const script: CatalogChange[] = []
  let bytes = 0
  for (const { statement } of statements.slice(from, from + MAX_BATCH_CHANGES)) {
    if (!isCatalogChange(statement)) break
    bytes += Buffer.byteLength(JSON.stringify(statement))
    if (bytes > MAX_BATCH_BYTES) break
    script.push(statement)
  }
  return script
}

async function audit({ services: { db }, namespace, caller }: Session, texts: readonly string[]): Promise<void> {
  if (texts.length === 0) return
  const event = { version: await db.nextVersion(), source: 'api', actor: caller.id, level: 'info' }
  const rows = texts.map((text, position) => {
    const message = [...text.slice(0, 2 * MAX_AUDITED_LENGTH)].slice(0, MAX_AUDITED_LENGTH).join('')
    return { namespace, ...auditRow({ ...event, position, message }) }
  })
  await db.insert('audit_events', rows)
}

/** Carries out statements in order, and stops at the first that fails. Returns the address of the last thing made. */
export async function execute(
  session: Session,
  sql: string,
  statements: readonly Located[],
): Promise<string | undefined> {
  const { lock, namespace, caller } = session
  for (const { statement, start } of statements) {
    const refuse = (problem: string): SqlError => new SqlError('unsupported', `${placeIn(sql, start)}: ${problem}`)
    if (isQuery(statement)) throw refuse('send a query to /rest/v2/query')
    if (statement.kind !== 'insert' && Buffer.byteLength(JSON.stringify(statement)) > MAX_BATCH_BYTES) {
      throw refuse(`this statement takes more than ${MAX_BATCH_BYTES} bytes once parsed; split it`)
    }
    requireRole(caller, roleFor(statement))
  }
  let made: string | undefined
  let done = 0
  try {
    for (let next = statements[0]; next; next = statements[done]) {
      const { statement } = next
      if (isCatalogChange(statement)) {
        const script = changesFrom(statements, done)
        const rejection = await lock.change(namespace, caller.id, script)
        done += rejection?.index ?? script.length
        if (rejection) throw new SqlError(rejection.fault, rejection.message)
      } else {
        if (!isQuery(statement)) made = (await perform(session, statement)) ?? made
        done++
      }
    }
  } catch (error) {
    if (!(error instanceof SqlError)) throw error
    const before = done > 0 ? '; the statements before it were carried out' : ''
    throw new SqlError(error.fault, `${placeIn(sql, statements[done]?.start ?? 0)}: ${error.message}${before}`)
  } finally {
    const audited = statements.slice(0, done).filter(({ statement }) => !['insert', 'flush'].includes(statement.kind))
    await audit(
      session,
      audited.map(({ start, end }) => sql.slice(start, end)),
    )
  }
  return made
}
