import { randomUUID } from 'node:crypto'
import { textOf } from '../../domain/paths/paths.ts'
import type { Pairs, Series } from '../../domain/paths/series.ts'
import type { Database } from '../connection/database.ts'
import { type StoredFile, saveFile, writeContent } from '../ingestion/files.ts'
import { findSeries } from './series.ts'
import { listAllGroups } from './tree.ts'

const SERIES_AT_A_TIME = 50_000

const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`
const assignments = (pairs: Pairs): string[] => pairs.map(([key, value]) => `${quoted(key)}=${quoted(value)}`)

function createStatement({ path, alias, type, encoding, compression, properties, tags, attributes }: Series): string {
  const settings = [`DATATYPE=${type}`, `ENCODING=${encoding}`, `COMPRESSOR=${compression}`, ...assignments(properties)]
  const clause = (name: string, pairs: Pairs): string =>
    pairs.length > 0 ? ` ${name}(${assignments(pairs).join(', ')})` : ''
  const labels = clause('TAGS', tags) + clause('ATTRIBUTES', attributes)
  return `CREATE TIMESERIES ${textOf(path)}${alias && `(${alias})`} WITH ${settings.join(', ')}${labels};\n`
}

async function* schemaScript(db: Database, namespace: string): AsyncIterable<Uint8Array> {
  const scope = { namespace, asOf: await db.nextVersion() }
  for (const { path, ttl } of await listAllGroups(db, scope)) {
    yield Buffer.from(`SET STORAGE GROUP TO ${path};\n${ttl === null ? '' : `SET TTL TO ${path} ${ttl};\n`}`)
  }
  for (let after = '', more = true; more; ) {
    const series = await findSeries(db, { ...scope, patterns: [['root']], after, limit: SERIES_AT_A_TIME })
    yield Buffer.from(series.map(createStatement).join(''))
    after = textOf(series.at(-1)?.path ?? [])
    more = series.length === SERIES_AT_A_TIME
  }
}

/** Stores the statements that make the namespace's catalog again, as a file. */
export async function writeSnapshot(db: Database, namespace: string, author: string): Promise<StoredFile> {
  const id = randomUUID()
  const content = await writeContent(db, { namespace, id }, schemaScript(db, namespace))
  const file = {
    ...content,
    id,
    name: 'schema.sql',
    tags: { snapshot: 'schema' },
    createdBy: author,
    createdAt: Date.now(),
  }
  await saveFile(db, namespace, file)
  return file
}
