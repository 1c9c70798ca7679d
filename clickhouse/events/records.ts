import { z } from 'zod'
import type { RecordKind } from '../../domain/events/topics.ts'
import { type Database, LATEST } from '../connection/database.ts'

/** Where a page ended. Lists run from the newest to the oldest. */
export const placeSchema = z.object({
  version: z.int().min(0),
  position: z
    .int()
    .min(0)
    .max(2 ** 32 - 1),
})
export type Place = z.infer<typeof placeSchema>

const NEWEST: Place = { version: LATEST, position: 0 }
const BEFORE = '(version, position) < ({version:UInt64}, {position:UInt32})'
const NEWEST_FIRST = 'ORDER BY version DESC, position DESC'

const recordSchema = placeSchema.extend({
  device: z.string(),
  id: z.string(),
  time: z.number(),
  topic: z.string(),
  rule: z.string(),
  payload: z.string(),
})

export type EventRecord = z.infer<typeof recordSchema>

export interface RecordQuery {
  namespace: string
  kind: RecordKind
  device?: string | undefined
  id?: string | undefined
  start?: number | undefined
  end?: number | undefined
  /** Only the last record of each device and id. */
  latest?: boolean | undefined
  before?: Place | undefined
  limit: number
}

export function listRecords(db: Database, query: RecordQuery): Promise<EventRecord[]> {
  const { namespace, kind, device = '', id = '', start = 0, end = LATEST, latest, before = NEWEST, limit } = query
  return db.rows(
    recordSchema,
    `SELECT * FROM (
       SELECT device, id, version, position, time, topic, rule, payload FROM event_records
       WHERE namespace = {namespace:String} AND kind = {kind:String} AND time >= {start:Int64} AND time < {end:Int64}
         ${device && 'AND device = {device:String}'} ${id && 'AND id = {id:String}'}
       ${latest ? `${NEWEST_FIRST} LIMIT 1 BY device, id` : ''}
     ) WHERE ${BEFORE} ${NEWEST_FIRST} LIMIT 1 BY version, position LIMIT {limit:UInt32}`,
    { namespace, kind, device, id, start, end, limit, ...before },
  )
}

const logSchema = placeSchema.extend({ time: z.number(), severity: z.string(), message: z.string() })

export function listRuleLogs(
  db: Database,
  query: { namespace: string; rule: string; severities: readonly string[]; before?: Place | undefined; limit: number },
): Promise<z.infer<typeof logSchema>[]> {
  const { before = NEWEST, ...parameters } = query
  return db.rows(
    logSchema,
    `SELECT version, position, time, severity, message FROM event_rule_logs
     WHERE namespace = {namespace:String} AND rule = {rule:String} AND severity IN {severities:Array(String)}
       AND ${BEFORE} ${NEWEST_FIRST} LIMIT 1 BY version, position LIMIT {limit:UInt32}`,
    { ...parameters, ...before },
  )
}

const publishedSchema = placeSchema.extend({
  topic: z.string(),
  payload: z.string(),
  time: z.number(),
  rule: z.string(),
})

/** The outgoing messages of the commits that are still kept. A commit's position stands in for `version`. */
export function listPublished(
  db: Database,
  query: { namespace: string; pattern: string; rule?: string | undefined; before?: Place | undefined; limit: number },
): Promise<z.infer<typeof publishedSchema>[]> {
  const { before = NEWEST, rule = '', ...parameters } = query
  return db.rows(
    publishedSchema,
    `SELECT * FROM (
       SELECT position AS version, index AS position, topic, toValidUTF8(payload) AS payload, time, rule
       FROM event_commits
       ARRAY JOIN arrayEnumerate(topics) AS index, topics AS topic, payloads AS payload, times AS time, rules AS rule,
                  outgoing AS is_outgoing
       WHERE namespace = {namespace:String} AND is_outgoing AND match(topic, {pattern:String})
         ${rule && 'AND rule = {rule:String}'}
     ) WHERE ${BEFORE} ${NEWEST_FIRST} LIMIT {limit:UInt32}`,
    { ...parameters, rule, ...before },
  )
}
