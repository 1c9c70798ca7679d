import { z } from 'zod'
import { type Classifier, DATASOURCE_COUNT, DATASOURCE_COUNT_CLASSIFIER } from '../../domain/datasources/channels.ts'
import type { Definition, DefinitionKind } from '../../domain/definitions.ts'
import { Refusal } from '../../domain/errors.ts'
import type { RuleDefinition } from '../../domain/flows/definitions.ts'
import { CHANNELS, RULES } from '../../domain/kinds.ts'
import { type Database, forIds, LATEST } from '../connection/database.ts'

export interface Scope {
  namespace: string
  /** The newest version to read. */
  asOf?: number | undefined
}

const rowSchema = z.object({
  id: z.string(),
  version: z.number(),
  deleted: z.boolean(),
  body: z.string(),
  createdBy: z.string(),
})

const COLUMNS = 'id, version, deleted, body, created_by AS createdBy'
const OF_KIND = 'namespace = {namespace:String} AND kind = {kind:String}'

/** Current definitions in order of id: those in `ids`, or a page of all. */
export async function listDefinitions<Body>(
  db: Database,
  kind: DefinitionKind<Body>,
  query: Scope & { ids?: Iterable<string>; after?: string | undefined; limit?: number },
): Promise<Definition<Body>[]> {
  const { namespace, asOf = LATEST, after = '', limit = LATEST } = query
  const select = (ids?: string[]): Promise<z.infer<typeof rowSchema>[]> =>
    db.rows(
      rowSchema,
      `SELECT * FROM (
         SELECT ${COLUMNS} FROM definitions
         WHERE ${OF_KIND} AND version <= {asOf:UInt64} AND ${ids ? 'id IN {ids:Array(String)}' : 'id > {after:String}'}
         ORDER BY id, version DESC LIMIT 1 BY id
       ) WHERE NOT deleted ORDER BY id LIMIT {limit:UInt64}`,
      { namespace, kind: kind.name, asOf, after, limit, ids: ids ?? [] },
    )
  const rows = await (query.ids ? forIds(query.ids, select) : select())
  return rows.map(({ deleted: _, body, ...row }) => ({ ...row, body: kind.schema.parse(JSON.parse(body)) }))
}

export async function findDefinition<Body>(
  db: Database,
  kind: DefinitionKind<Body>,
  { id, ...scope }: Scope & { id: string },
): Promise<Definition<Body> | undefined> {
  return (await listDefinitions(db, kind, { ...scope, ids: [id] }))[0]
}

/** Like `findDefinition`, but refuses a missing one: with 404, or with 400 when `field` of a request named it. */
export async function getDefinition<Body>(
  db: Database,
  kind: DefinitionKind<Body>,
  { field, ...query }: Scope & { id: string; field?: string },
): Promise<Definition<Body>> {
  const definition = await findDefinition(db, kind, query)
  if (definition) return definition
  const message = `${kind.noun} "${query.id}" does not exist; create it with PUT /v1/${kind.name}/{id}`
  throw field ? new Refusal(`${field}: ${message}`) : new Refusal(message, { status: 404 })
}

/** Versions of one definition, newest first. A deletion has a null body. */
export async function listVersions<Body>(
  db: Database,
  kind: DefinitionKind<Body>,
  {
    namespace,
    id,
    before = LATEST,
    limit,
  }: { namespace: string; id: string; before?: number | undefined; limit: number },
): Promise<Definition<Body | null>[]> {
  const rows = await db.rows(
    rowSchema,
    `SELECT ${COLUMNS} FROM definitions WHERE ${OF_KIND} AND id = {id:String} AND version < {before:UInt64}
     ORDER BY version DESC LIMIT 1 BY version LIMIT {limit:UInt64}`,
    { namespace, kind: kind.name, id, before, limit },
  )
  return rows.map(({ deleted, body, ...row }) => ({
    ...row,
    body: deleted ? null : kind.schema.parse(JSON.parse(body)),
  }))
}

/** The channel classifiers of a namespace, or those of `ids`, with the built-in one. */
export async function loadClassifiers(
  db: Database,
  query: Scope & { ids?: Iterable<string> },
): Promise<Map<string, Classifier>> {
  const stored = await listDefinitions(db, CHANNELS, query)
  return new Map(stored.map(({ id, body }) => [id, body])).set(DATASOURCE_COUNT, DATASOURCE_COUNT_CLASSIFIER)
}

export async function getClassifier(db: Database, query: Scope & { id: string; field?: string }): Promise<Classifier> {
  return query.id === DATASOURCE_COUNT ? DATASOURCE_COUNT_CLASSIFIER : (await getDefinition(db, CHANNELS, query)).body
}

/** The version of the last change to any definition of a kind; 0 if there has been none. */
export async function lastChange<Body>(
  db: Database,
  kind: DefinitionKind<Body>,
  { namespace, asOf = LATEST }: Scope,
): Promise<number> {
  const sql = `SELECT max(version) AS newest FROM definitions WHERE ${OF_KIND} AND version <= {asOf:UInt64}`
  return (await db.rows(z.object({ newest: z.number() }), sql, { namespace, kind: kind.name, asOf }))[0]?.newest ?? 0
}

/** Looks up users' rules for the sandbox. */
export function ruleFinder(db: Database, scope: Scope): (id: string) => Promise<RuleDefinition | undefined> {
  return async (id) => (await findDefinition(db, RULES, { ...scope, id }))?.body
}

/** The namespaces in which a definition of `kind` was ever written. */
export async function listNamespacesWith(db: Database, kind: DefinitionKind<unknown>): Promise<string[]> {
  const sql = 'SELECT DISTINCT namespace FROM definitions WHERE kind = {kind:String}'
  const rows = await db.rows(z.object({ namespace: z.string() }), sql, { kind: kind.name })
  return rows.map(({ namespace }) => namespace)
}
