import { type Datasource, virtualSchema } from '../../domain/datasources/datasource.ts'
import { Refusal } from '../../domain/errors.ts'
import { type Database, forIds, LATEST, type Row } from '../connection/database.ts'
import { readRows } from '../connection/row-binary.ts'
import type { Parameters } from '../connection/transport.ts'
import type { Scope } from '../definitions/definitions.ts'

export function datasourceRow({ virtual, ...datasource }: Datasource): Row {
  return { ...datasource, virtual: virtual ? JSON.stringify(virtual) : '', aggregation: virtual?.aggregationId ?? '' }
}

/** The newest version of each datasource whose id meets `condition`, deleted ones included, in order of id. */
export async function selectDatasources(
  db: Database,
  { namespace, asOf = LATEST }: Scope,
  condition: string,
  parameters: Parameters,
): Promise<Datasource[]> {
  const bytes = await db.bytes(
    `SELECT id, name, description, timezone, classifier, virtual, deleted FROM datasources
     WHERE namespace = {namespace:String} AND version <= {asOf:UInt64} AND ${condition}
     ORDER BY id, version DESC LIMIT 1 BY id`,
    { ...parameters, namespace, asOf },
  )
  const parseVirtual = (text: string): Datasource['virtual'] => (text ? virtualSchema.parse(JSON.parse(text)) : null)
  return readRows(bytes, (row) => ({
    id: row.string(),
    name: row.string(),
    description: row.string(),
    timezone: row.string(),
    classifier: row.string(),
    virtual: parseVirtual(row.string()),
    deleted: row.uint8() === 1,
  }))
}

/** Those of `ids` that exist. */
export async function findDatasources(
  db: Database,
  query: Scope & { ids: Iterable<string>; withDeleted?: boolean },
): Promise<Map<string, Datasource>> {
  const found = await forIds(query.ids, (ids) => selectDatasources(db, query, 'id IN {ids:Array(String)}', { ids }))
  return new Map(found.filter(({ deleted }) => query.withDeleted || !deleted).map((each) => [each.id, each]))
}

export function missingDatasource(id: string): Refusal {
  return new Refusal(`datasource "${id}" does not exist; create it with PUT /v1/datasources/{id}`, { status: 404 })
}

export async function getDatasource(
  db: Database,
  { id, ...query }: Scope & { id: string; withDeleted?: boolean },
): Promise<Datasource> {
  const datasource = (await findDatasources(db, { ...query, ids: [id] })).get(id)
  if (!datasource) throw missingDatasource(id)
  return datasource
}

/** The virtual datasources that an aggregation writes. */
export async function listOutputs(db: Database, query: Scope & { aggregationId: string }): Promise<Datasource[]> {
  const { aggregationId } = query
  const found = await selectDatasources(
    db,
    query,
    'id IN (SELECT id FROM datasources WHERE namespace = {namespace:String} AND aggregation = {aggregationId:String})',
    { aggregationId },
  )
  return found.filter(({ deleted, virtual }) => !deleted && virtual?.aggregationId === aggregationId)
}
