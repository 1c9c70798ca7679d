import { z } from 'zod'
import { BARE_NODE, DEVICE_ID, groupOf, METERS, NODE } from '../../domain/paths/paths.ts'
import type { Group } from '../../domain/paths/series.ts'
import { type Database, LATEST, type Row } from '../connection/database.ts'
import type { Parameters } from '../connection/transport.ts'
import type { Scope } from '../definitions/definitions.ts'

export interface CatalogScope extends Scope {
  /** Leaves out what this change wrote. */
  change?: string | undefined
}

export const IN_SCOPE = 'namespace = {namespace:String} AND version <= {asOf:UInt64} AND change != {change:String}'

/** The parameters of IN_SCOPE and of the SQL that places a datasource in the tree. */
export function scopeParameters({ namespace, asOf = LATEST, change = '' }: CatalogScope): Parameters {
  return { namespace, asOf, change, bareNode: BARE_NODE, anyNode: NODE, deviceId: DEVICE_ID }
}

export const GROUPS = `
  SELECT path, argMax(ttl, version) AS newest_ttl FROM path_groups WHERE ${IN_SCOPE}
  GROUP BY path HAVING NOT argMax(deleted, version)`

/** `groupOf` in SQL, for the column `datasource`. `isGroup` tests the text `ancestor`. */
export function groupSql(isGroup: string): string {
  // The names in a storage group are bare, so the id can be cut at every dot.
  const parts = "splitByChar('.', datasource)"
  const ancestors = `arrayMap(level -> arrayStringConcat(arraySlice(${parts}, 1, level), '.'), arrayEnumerate(${parts}))`
  const found = `arrayFirst(ancestor -> ${isGroup}, ${ancestors})`
  return `if(startsWith(datasource, 'root.') AND ${found} != '' AND match(datasource, {deviceId:String}), ${found}, '${METERS}')`
}

export function groupRow({ path, ttl }: Group, deleted = false): Row {
  return { path, ttl: ttl ?? 0, deleted }
}

/** The storage groups that have been set, in order. */
export function listGroups(db: Database, scope: CatalogScope): Promise<Group[]> {
  return db.rows(
    z.object({ path: z.string(), ttl: z.number().transform((ttl) => ttl || null) }),
    `SELECT path, newest_ttl AS ttl FROM (${GROUPS}) ORDER BY path`,
    scopeParameters(scope),
  )
}

/** The time before which readings have expired, in a namespace where some do. */
export class Expiry {
  readonly #cutoffs: Map<string, number>

  constructor(groups: readonly Group[], now: number) {
    this.#cutoffs = new Map(groups.map(({ path, ttl }) => [path, ttl === null ? 0 : Math.max(now - ttl, 0)]))
  }

  cutoffOf(datasource: string): number {
    return this.#cutoffs.get(groupOf(datasource, this.#cutoffs)) ?? 0
  }

  /** The parameters of CUTOFF. */
  get parameters(): Parameters {
    return { deviceId: DEVICE_ID, groupPaths: [...this.#cutoffs.keys()], cutoffs: [...this.#cutoffs.values()] }
  }
}

/** `cutoffOf` in SQL, for the column `datasource`. */
export const CUTOFF = `transform(
  ${groupSql('has({groupPaths:Array(String)}, ancestor)')}, {groupPaths:Array(String)}, {cutoffs:Array(Int64)}, toInt64(0))`

export async function loadExpiry(db: Database, namespace: string): Promise<Expiry | undefined> {
  // Every read of readings asks this, so the usual answer comes from the simplest query.
  const sql = 'SELECT 1 FROM path_groups WHERE namespace = {namespace:String} AND ttl > 0 LIMIT 1'
  if ((await db.bytes(sql, { namespace })).length === 0) return undefined
  const groups = await listGroups(db, { namespace })
  return groups.some(({ ttl }) => ttl !== null) ? new Expiry(groups, Date.now()) : undefined
}

/** The namespaces that have, or once had, a TTL. */
export async function listExpiringNamespaces(db: Database): Promise<string[]> {
  const sql = 'SELECT DISTINCT namespace FROM path_groups WHERE ttl > 0'
  return (await db.rows(z.object({ namespace: z.string() }), sql)).map(({ namespace }) => namespace)
}
