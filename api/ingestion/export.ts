import { setImmediate } from 'node:timers/promises'
import type { Database } from '../../clickhouse/connection/database.ts'
import { findDatasources, missingDatasource } from '../../clickhouse/datasources/datasources.ts'
import { searchDatasources } from '../../clickhouse/datasources/search.ts'
import { loadClassifiers } from '../../clickhouse/definitions/definitions.ts'
import { walkDatasources } from '../../clickhouse/ingestion/export.ts'
import type { Datasource } from '../../domain/datasources/datasource.ts'
import { Refusal } from '../../domain/errors.ts'
import { type ExportQuery, exportQuerySchema } from '../../domain/ingestion/export.ts'
import { bucketPieces } from '../../domain/readings/buckets.ts'
import { parseFilter } from '../../domain/tags/parse-filter.ts'
import { parseDuration } from '../../domain/time/durations.ts'
import { parseRange, versionAsOf } from '../../domain/time/instants.ts'
import { Zone, zoneCache } from '../../domain/time/zones.ts'
import { writeParquet } from '../../formats/export/parquet.ts'
import { type ExportPiece, type ExportWriter, smallPieces } from '../../formats/export/rows.ts'
import { writeCsv, writeJson } from '../../formats/export/text.ts'
import type { Routes } from '../http/routes.ts'
import { attachment, streamed } from '../http/streams.ts'

const FORMATS: Record<NonNullable<ExportQuery['format']>, { type: string; write: ExportWriter }> = {
  csv: { type: 'text/csv; charset=utf-8', write: writeCsv },
  json: { type: 'application/json', write: writeJson },
  parquet: { type: 'application/vnd.apache.parquet', write: writeParquet },
}

/** An id may itself hold a comma, so the whole text is tried first. */
function idsIn(list: string, exists: (id: string) => boolean): string[] {
  return exists(list) ? [list] : [...new Set(list.split(',').map((id) => id.trim()))]
}

async function namedDatasources(db: Database, namespace: string, list: string): Promise<Datasource[]> {
  const found = await findDatasources(db, { namespace, ids: [list, ...idsIn(list, () => false)] })
  return idsIn(list, (id) => found.has(id)).map((id) => {
    const datasource = found.get(id)
    if (!datasource) throw missingDatasource(id)
    return datasource
  })
}

async function* piecesOf(db: Database, namespace: string, query: ExportQuery): AsyncIterable<ExportPiece> {
  if (query.datasource !== undefined && query.filter !== undefined)
    throw new Refusal('give datasource or filter, not both')
  const classifiers = await loadClassifiers(db, { namespace })
  const channels = query.channel === undefined ? undefined : idsIn(query.channel, (id) => classifiers.has(id))
  const unknown = channels?.find((id) => !classifiers.has(id))
  if (unknown !== undefined) throw new Refusal(`channel "${unknown}" does not exist`, { status: 404 })
  const named = query.datasource === undefined ? undefined : await namedDatasources(db, namespace, query.datasource)
  const zoneOf = zoneCache()
  const zone = zoneOf(query.timezone ?? (named?.length === 1 ? named[0]?.timezone : undefined) ?? 'UTC')
  const range = parseRange(query, zone)
  // One version for the whole export, however long it takes.
  const asOf = versionAsOf(query.asOf, zone) ?? (await db.nextVersion())
  const filter = query.filter === undefined ? undefined : parseFilter(query.filter)
  const bucket = parseDuration(query.bucket ?? '')
  const pages = named
    ? [named.map((datasource) => ({ datasource }))]
    : searchDatasources(db, { namespace, filter, range })
  for await (const page of pages) {
    const zones = new Map(page.map(({ datasource }) => [datasource.id, query.timezone ?? datasource.timezone]))
    for await (const { pieces, ...series } of walkDatasources(db, {
      namespace,
      datasources: [...zones.keys()],
      channels,
      range,
      asOf,
    })) {
      const classifier = classifiers.get(series.channel)
      const local = zoneOf(zones.get(series.datasource) ?? 'UTC')
      const unit = bucket && classifier?.aggregation === 'count' ? '' : (classifier?.unit ?? '')
      for await (const readings of bucket && classifier
        ? bucketPieces(pieces, { bucket, zone: local, classifier })
        : pieces) {
        yield { ...series, unit, readings }
      }
    }
  }
}

/** Lets other requests run between pieces, even while the client takes them as fast as they come. */
async function* inTurn<Item>(items: AsyncIterable<Item>): AsyncIterable<Item> {
  for await (const item of items) yield await setImmediate(item)
}

export function addExportRoute(routes: Routes): void {
  const { db } = routes.services
  routes.add(
    {
      tag: 'Readings',
      method: 'get',
      path: '/v1/export',
      role: 'read',
      summary: 'Export readings as CSV, JSON or Parquet',
      query: exportQuerySchema,
      downloads: Object.values(FORMATS).map(({ type }) => type.replace(/;.*/, '')),
    },
    async ({ namespace, query }) => {
      const { format = 'csv', timezone } = query
      const { type, write } = FORMATS[format]
      const pieces = inTurn(smallPieces(piecesOf(db, namespace, query)))
      const headers = { 'Content-Type': type, 'Content-Disposition': attachment(`readings.${format}`) }
      return streamed(write(pieces, timezone === undefined ? undefined : new Zone(timezone)), headers)
    },
  )
}
