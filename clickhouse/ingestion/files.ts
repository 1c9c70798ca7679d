import { createHash } from 'node:crypto'
import { z } from 'zod'
import { Refusal } from '../../domain/errors.ts'
import type { Database } from '../connection/database.ts'
import { RowWriter, readRows } from '../connection/row-binary.ts'
import { sizeOf } from '../connection/transport.ts'

const fileSchema = z.object({
  id: z.string(),
  name: z.string(),
  size: z.number(),
  sha256: z.string(),
  tags: z.record(z.string(), z.string()),
  createdBy: z.string(),
  createdAt: z.number(),
})

export type StoredFile = z.infer<typeof fileSchema>

export interface FileKey {
  namespace: string
  id: string
}

/** Inserts that run while the next chunk arrives, so that their waits for the disk overlap. */
const INSERTS_AT_A_TIME = 3
/** ClickHouse stores rows of this size faster than larger ones, and each query costs the same however little it moves. */
const CHUNK_BYTES = 1024 * 1024
const CHUNKS_AT_A_TIME = 8

/** One row of `file_chunks`. */
function encodeChunk({ namespace, id }: FileKey, position: number, pieces: readonly Uint8Array[]): Uint8Array[] {
  const head = new RowWriter()
  head.string(namespace)
  head.string(id)
  head.uint32(position)
  head.count(sizeOf(pieces))
  // A slow client's bytes come a few at a time.
  return [head.bytes(), ...(pieces.length > 100 ? [Buffer.concat(pieces)] : pieces)]
}

/** Stores a file's bytes where every worker can read them. It is listed only once `saveFile` has described it. */
export async function writeContent(
  db: Database,
  key: FileKey,
  content: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<Pick<StoredFile, 'size' | 'sha256'>> {
  const hash = createHash('sha256')
  let pieces: Uint8Array[] = []
  let chunks: Uint8Array[][] = []
  let [size, cut, position] = [0, 0, 0]
  const writing: Promise<void>[] = []
  const cutChunk = (): void => {
    chunks.push(encodeChunk(key, position++, pieces))
    pieces = []
    cut = size
  }
  const flush = async (): Promise<void> => {
    if (writing.length === INSERTS_AT_A_TIME) await writing.shift()
    const insert = db.insertBytes('file_chunks', 'RowBinary', chunks.flat())
    chunks = []
    // Its failure is reported when it is awaited.
    insert.catch(() => undefined)
    writing.push(insert)
  }
  try {
    for await (const piece of content) {
      hash.update(piece)
      pieces.push(piece)
      size += piece.length
      if (size - cut >= CHUNK_BYTES) cutChunk()
      if (chunks.length === CHUNKS_AT_A_TIME) await flush()
    }
    if (size > cut) cutChunk()
    await flush()
    await Promise.all(writing)
  } catch (error) {
    await Promise.allSettled(writing)
    if (writing.length > 0) await Promise.allSettled([deleteContent(db, key)])
    throw error
  }
  return { size, sha256: hash.digest('hex') }
}

/** Yields the bytes of a file in order, and fails rather than end early. */
export async function* readContent(
  db: Database,
  namespace: string,
  file: Pick<StoredFile, 'id' | 'name' | 'size'>,
): AsyncIterable<Uint8Array> {
  const read = async (first: number): Promise<Uint8Array[]> => {
    const bytes = await db.bytes(
      `SELECT position, bytes FROM file_chunks
       WHERE namespace = {namespace:String} AND file = {id:String} AND position BETWEEN {first:UInt32} AND {last:UInt32}`,
      { namespace, id: file.id, first, last: first + CHUNKS_AT_A_TIME - 1 },
    )
    const found = new Map(readRows(bytes, (row): [number, Uint8Array] => [row.uint32(), row.bytes()]))
    const chunks: Uint8Array[] = []
    for (let chunk = found.get(first); chunk; chunk = found.get(first + chunks.length)) chunks.push(chunk)
    return chunks
  }
  let next = file.size > 0 ? read(0) : undefined
  for (let position = 0, size = 0; next; ) {
    const chunks: Uint8Array[] = await next
    if (chunks.length === 0)
      throw new Refusal(`file "${file.name}" was deleted while it was being read`, { status: 404 })
    position += chunks.length
    size += sizeOf(chunks)
    // The next chunks load while these are used; their failure is reported when they are awaited.
    next = size < file.size ? read(position) : undefined
    next?.catch(() => undefined)
    yield* chunks
  }
}

/** Where the rows that a run left out of a file are kept. */
export function rejectsKey(run: { namespace: string; id: string }, fileId: string): FileKey {
  return { namespace: run.namespace, id: `${fileId}/rejects/${run.id}` }
}

/** Deletes the bytes of a file and its rejects, in the background: on a full disk, waiting for that would never end. */
export function deleteContent(db: Database, { namespace, id }: FileKey): Promise<void> {
  return db.command(
    `DELETE FROM file_chunks
     WHERE namespace = {namespace:String} AND (file = {id:String} OR startsWith(file, concat({id:String}, '/rejects/')))
     SETTINGS lightweight_deletes_sync = 0`,
    {
      namespace,
      id,
    },
  )
}

export async function saveFile(db: Database, namespace: string, file: StoredFile, deleted = false): Promise<void> {
  const { createdBy, createdAt, ...same } = file
  const version = await db.nextVersion()
  await db.insert('files', [{ ...same, namespace, version, deleted, created_by: createdBy, created_at: createdAt }])
}

export interface FileQuery {
  namespace: string
  id?: string | undefined
  /** Text that the name holds. */
  text?: string | undefined
  /** Tags that the file has, with these values. */
  tags?: Record<string, string> | undefined
  before?: Pick<StoredFile, 'createdAt' | 'id'> | undefined
  limit: number
}

/** Files, newest first. */
export function listFiles(
  db: Database,
  { namespace, id, text = '', tags = {}, before, limit }: FileQuery,
): Promise<StoredFile[]> {
  return db.rows(
    fileSchema,
    `SELECT id, name, size, sha256, tags, created_by AS createdBy, created_at AS createdAt FROM files FINAL
     WHERE namespace = {namespace:String} AND NOT deleted ${id === undefined ? '' : 'AND id = {id:String}'}
       AND positionCaseInsensitiveUTF8(name, {text:String}) > 0
       AND hasAll(arrayZip(mapKeys(tags), mapValues(tags)), arrayZip({keys:Array(String)}, {values:Array(String)}))
       ${before ? 'AND (created_at, id) < ({createdAt:Int64}, {last:String})' : ''}
     ORDER BY created_at DESC, id DESC LIMIT {limit:UInt32}`,
    {
      namespace,
      id: id ?? '',
      text,
      keys: Object.keys(tags),
      values: Object.values(tags),
      createdAt: before?.createdAt ?? 0,
      last: before?.id ?? '',
      limit,
    },
  )
}

export async function getFile(db: Database, key: FileKey): Promise<StoredFile> {
  const [file] = await listFiles(db, { ...key, limit: 1 })
  if (!file) throw new Refusal(`file "${key.id}" does not exist`, { status: 404 })
  return file
}
