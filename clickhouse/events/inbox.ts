import { type Arrival, ORIGINS } from '../../domain/events/messages.ts'
import type { Database } from '../connection/database.ts'
import { type RowReader, RowWriter, readRows } from '../connection/row-binary.ts'
import { deleteWhere } from './delete.ts'

export interface RowKey {
  stream: number
  sequence: number
}

export interface InboxRow extends RowKey {
  /** When it was stored. */
  version: number
  arrivals: Arrival[]
}

export const ROWS_PER_STREAM = 16

const ARRAYS = 'origins, topics, payloads, senders, packet_ids, resent'
const SELECT_ROWS = `SELECT stream, sequence, version, ${ARRAYS} FROM event_inbox`

export function insertInboxRow(db: Database, namespace: string, row: Omit<InboxRow, 'version'>): Promise<void> {
  const { arrivals } = row
  const out = new RowWriter()
  out.string(namespace)
  out.uint64(row.stream)
  out.uint64(row.sequence)
  out.array(new Uint8Array(arrivals.map(({ origin }) => ORIGINS.indexOf(origin))))
  out.strings(arrivals.map(({ topic }) => topic))
  out.strings(
    arrivals.map(({ payload }) => payload),
    'latin1',
  )
  out.strings(arrivals.map(({ sender = '' }) => sender))
  out.array(new Uint32Array(arrivals.map(({ packetId = 0 }) => packetId)))
  out.array(new Uint8Array(arrivals.map(({ resent }) => (resent ? 1 : 0))))
  return db.insertBytes(`event_inbox (namespace, stream, sequence, ${ARRAYS})`, 'RowBinary', out.bytes())
}

function readRow(row: RowReader): InboxRow {
  const head = { stream: row.uint64(), sequence: row.uint64(), version: row.uint64() }
  const origins = row.bytes()
  const topics = row.list(() => row.string())
  const payloads = row.list(() => row.string('latin1'))
  const senders = row.list(() => row.string())
  const packetIds = row.uint32s()
  const resent = row.bytes()
  const arrivals = topics.map((topic, index) => ({
    origin: ORIGINS[origins[index] ?? 0] ?? 'broker',
    topic,
    payload: payloads[index] ?? '',
    sender: senders[index] ?? '',
    packetId: packetIds[index] ?? 0,
    resent: resent[index] === 1,
  }))
  return { ...head, arrivals }
}

/** The first unread row of a stream. A stream that is not listed has not been read at all. */
const NEXT = `transform(stream, {streams:Array(UInt64)}, {nexts:Array(UInt64)}, toUInt64(0))`

// transform() takes no empty lists.
const parametersOf = (nexts: ReadonlyMap<number, number>): { streams: number[]; nexts: number[] } => ({
  streams: [0, ...nexts.keys()],
  nexts: [0, ...nexts.values()],
})

/** The next rows of each stream, in order of stream and sequence. */
export async function readInbox(
  db: Database,
  namespace: string,
  nexts: ReadonlyMap<number, number>,
): Promise<InboxRow[]> {
  const bytes = await db.bytes(
    `${SELECT_ROWS} WHERE namespace = {namespace:String} AND (stream, sequence) IN (
       SELECT DISTINCT stream, sequence FROM event_inbox WHERE namespace = {namespace:String} AND sequence >= ${NEXT}
       ORDER BY stream, sequence LIMIT ${ROWS_PER_STREAM} BY stream)
     ORDER BY stream, sequence, version LIMIT 1 BY stream, sequence`,
    { namespace, ...parametersOf(nexts) },
  )
  return readRows(bytes, readRow)
}

/** The arrivals of the last rows before `row` that hold one of `senders`, oldest first: `count` or a row's worth more. */
export async function readEarlier(
  db: Database,
  { namespace, row, senders, count }: { namespace: string; row: InboxRow; senders: string[]; count: number },
): Promise<Arrival[]> {
  const bytes = await db.bytes(
    `${SELECT_ROWS} WHERE namespace = {namespace:String} AND (stream, sequence) IN (
       SELECT stream, sequence FROM (
         SELECT stream, sequence, sum(length(origins)) OVER (ORDER BY version DESC) - length(origins) AS later
         FROM event_inbox
         WHERE namespace = {namespace:String} AND version < {version:UInt64}
           AND arrayExists(sender -> sender IN {senders:Array(String)}, senders)
       ) WHERE later < {count:UInt32})
     ORDER BY version LIMIT 1 BY stream, sequence`,
    { namespace, version: row.version, senders, count },
  )
  return readRows(bytes, readRow).flatMap(({ arrivals }) => arrivals)
}

/** Deletes the rows that are read and older than `before`, and returns the streams that had any row. */
export async function pruneInbox(
  db: Database,
  { namespace, nexts, before }: { namespace: string; nexts: ReadonlyMap<number, number>; before: number },
): Promise<Set<number>> {
  const sql = 'SELECT DISTINCT stream FROM event_inbox WHERE namespace = {namespace:String}'
  const streams = new Set(readRows(await db.bytes(sql, { namespace }), (row) => row.uint64()))
  const condition = `namespace = {namespace:String} AND version < {before:UInt64} AND sequence < ${NEXT}`
  await deleteWhere(db, 'event_inbox', condition, { namespace, before, ...parametersOf(nexts) })
  return streams
}
