import { z } from 'zod'
import { BLACKLIST, BUSINESS_PARAMETERS, EVENT_RULES, LUA_MODULES } from '../../domain/kinds.ts'
import { type Database, forIds } from '../connection/database.ts'

const kinds = [EVENT_RULES, LUA_MODULES, BLACKLIST, BUSINESS_PARAMETERS].map(({ name }) => name)
const OF_EVENTS = 'namespace = {namespace:String} AND kind IN {kinds:Array(String)}'

const outlookSchema = z.object({
  /** ClickHouse's time, as a version. */
  now: z.number(),
  /** The epoch of the engine that took over last. */
  epoch: z.number(),
  /** Changes whenever one of the definitions does. */
  fingerprint: z.string(),
})

export type Outlook = z.infer<typeof outlookSchema>

/** All that an engine has to watch beside its inbox, in one query. */
export async function readOutlook(db: Database, namespace: string): Promise<Outlook> {
  const rows = await db.rows(
    outlookSchema,
    `SELECT toUnixTimestamp64Micro(now64(6)) AS now,
            (SELECT max(version) FROM event_marks WHERE namespace = {namespace:String} AND name = 'engine') AS epoch,
            toString(sumDistinct(version)) AS fingerprint
     FROM definitions WHERE ${OF_EVENTS}`,
    { namespace, kinds },
  )
  return outlookSchema.parse(rows[0])
}

const revisionSchema = z.object({ kind: z.string(), id: z.string(), version: z.number() })

/** One version of a rule, a module, a blacklist entry or the business parameters. */
export type Revision = z.infer<typeof revisionSchema>

/** Oldest first. */
export function listRevisions(db: Database, namespace: string): Promise<Revision[]> {
  const sql = `SELECT DISTINCT kind, id, version FROM definitions WHERE ${OF_EVENTS} ORDER BY version`
  return db.rows(revisionSchema, sql, { namespace, kinds })
}

/** The bodies of the revisions with these versions, as JSON; `null` for a deletion. */
export function readRevisions(
  db: Database,
  namespace: string,
  versions: readonly number[],
): Promise<(Revision & { body: string })[]> {
  return forIds(versions.map(String), (slice) =>
    db.rows(
      revisionSchema.extend({ body: z.string() }),
      `SELECT kind, id, version, body FROM definitions WHERE ${OF_EVENTS} AND version IN {versions:Array(UInt64)}`,
      { namespace, kinds, versions: slice.map(Number) },
    ),
  )
}
