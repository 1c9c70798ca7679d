import { z } from 'zod'
import { STATE } from '../../domain/events/engine.ts'
import { type LogLine, logLineSchema, type Message } from '../../domain/events/messages.ts'
import { EVENT_RULES } from '../../domain/kinds.ts'
import type { Database } from '../connection/database.ts'
import { type RowReader, RowWriter, readRows } from '../connection/row-binary.ts'
import { deleteWhere } from './delete.ts'

/** What a commit has to bring about outside itself. Doing it twice changes nothing. */
export interface Effects {
  position: number
  version: number
  messages: Message[]
  logs: LogLine[]
}

export interface Commit extends Effects {
  base: number
  /** Values are bytes; null removes a key. */
  state: ReadonlyMap<string, string | null>
}

const OF_NAMESPACE = 'namespace = {namespace:String}'
const EFFECTS = 'position, version, topics, payloads, times, rules, outgoing, logs'

export function insertCommit(db: Database, namespace: string, commit: Commit): Promise<void> {
  const { state, messages } = commit
  const out = new RowWriter()
  out.string(namespace)
  for (const number of [commit.position, commit.base, commit.version]) out.uint64(number)
  out.strings([...state.keys()])
  out.strings(
    [...state.values()].map((value) => (value === null ? '' : `=${value}`)),
    'latin1',
  )
  out.strings(messages.map(({ topic }) => topic))
  out.strings(
    messages.map(({ payload }) => payload),
    'latin1',
  )
  out.array(new Float64Array(messages.map(({ time }) => time)))
  out.strings(messages.map(({ rule }) => rule))
  out.array(new Uint8Array(messages.map(({ outgoing }) => (outgoing ? 1 : 0))))
  out.string(JSON.stringify(commit.logs))
  return db.insertBytes('event_commits', 'RowBinary', out.bytes())
}

function readEffects(row: RowReader): Effects {
  const head = { position: row.uint64(), version: row.uint64() }
  const topics = row.list(() => row.string())
  const payloads = row.list(() => row.string('latin1'))
  const times = row.float64s()
  const rules = row.list(() => row.string())
  const outgoing = row.bytes()
  const messages = topics.map((topic, index) => ({
    topic,
    payload: payloads[index] ?? '',
    time: times[index] ?? 0,
    rule: rules[index] ?? '',
    outgoing: outgoing[index] === 1,
  }))
  return { ...head, messages, logs: z.array(logLineSchema).parse(JSON.parse(row.string())) }
}

const headSchema = z.object({ position: z.number(), base: z.number() })
export type Head = z.infer<typeof headSchema>

/** The newest commit; all zero if there is none. */
export async function readHead(db: Database, namespace: string): Promise<Head> {
  const sql = `SELECT position, base FROM event_commits WHERE ${OF_NAMESPACE} ORDER BY position DESC LIMIT 1`
  return (await db.rows(headSchema, sql, { namespace }))[0] ?? { position: 0, base: 0 }
}

/** The state as of `head` (by default the newest commit): all of it, or that under `keys`. */
export async function readState(
  db: Database,
  { namespace, head, keys }: { namespace: string; head?: Head; keys?: string[] },
): Promise<Map<string, string>> {
  const bytes = await db.bytes(
    `SELECT key, argMax(value, position) FROM event_commits ARRAY JOIN keys AS key, values AS value
     WHERE ${OF_NAMESPACE} AND position BETWEEN {base:UInt64} AND {position:UInt64}
       ${keys ? 'AND key IN {wanted:Array(String)}' : ''}
     GROUP BY key ORDER BY max(position)`,
    { namespace, ...(head ?? (await readHead(db, namespace))), wanted: keys ?? [] },
  )
  const entries = readRows(bytes, (row) => ({ key: row.string(), value: row.string('latin1') }))
  return new Map(entries.filter(({ value }) => value !== '').map(({ key, value }) => [key, value.slice(1)]))
}

/** The effects of the first commits after a position. */
export async function readCommits(
  db: Database,
  query: { namespace: string; after: number; limit: number },
): Promise<Effects[]> {
  const sql = `SELECT ${EFFECTS} FROM event_commits WHERE ${OF_NAMESPACE} AND position > {after:UInt64}
               ORDER BY position LIMIT {limit:UInt32}`
  return readRows(await db.bytes(sql, query), readEffects)
}

/** Deletes the commits older than `before` that the state does not need and no broker has waited on for `patience`. */
export async function pruneCommits(
  db: Database,
  query: { namespace: string; base: number; before: number; served: number; patience: number },
): Promise<void> {
  await deleteWhere(
    db,
    'event_commits',
    `${OF_NAMESPACE} AND position < {base:UInt64} AND version < {before:UInt64}
       AND (position <= {served:UInt64} OR version < {before:UInt64} - {patience:UInt64} OR NOT has(outgoing, 1))`,
    query,
  )
}

/** The namespaces that have event rules, or arrivals that no engine has read. */
export async function listBusyNamespaces(db: Database): Promise<string[]> {
  const bytes = await db.bytes(
    `SELECT DISTINCT toString(namespace) FROM (
       SELECT namespace FROM definitions WHERE kind = {kind:String}
       GROUP BY namespace, id HAVING NOT argMax(deleted, version)
       UNION ALL
       SELECT namespace FROM (
         SELECT namespace, concat({prefix:String}, toString(stream)) AS key,
                concat('=', toString(max(sequence) + 1), ':0') AS value
         FROM event_inbox GROUP BY namespace, stream
       ) WHERE (namespace, key, value) NOT IN (
         SELECT namespace, key, argMax(value, position) FROM event_commits ARRAY JOIN keys AS key, values AS value
         WHERE startsWith(key, {prefix:String}) GROUP BY namespace, key))`,
    { kind: EVENT_RULES.name, prefix: STATE.read },
  )
  return readRows(bytes, (row) => row.string())
}
