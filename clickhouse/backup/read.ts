import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { streamRows } from '../connection/row-binary.ts'
import { END, HEAD, type Head, headSchema, SIGNATURE } from './format.ts'

const PIECE_BYTES = 1024 * 1024

async function* unpack(path: string): AsyncIterable<Uint8Array> {
  // A fault reaches the reader of the last stream.
  const pieces = pipeline(createReadStream(path), createGunzip({ chunkSize: PIECE_BYTES }), () => undefined)
  let isFirst = true
  for await (const piece of pieces) {
    if (isFirst && piece.toString('latin1', 0, SIGNATURE.length) !== SIGNATURE)
      throw new Error('it is of another kind, or from a newer Meterloom')
    yield isFirst ? piece.subarray(SIGNATURE.length) : piece
    isFirst = false
  }
}

export function readRecords(path: string): AsyncIterable<{ name: string; bytes: Uint8Array }[]> {
  return streamRows(unpack(path), (row) => ({ name: row.string(), bytes: row.bytes() }))
}

/** Reads a backup to its end, where gzip has a checksum, and refuses one that is not whole. */
export async function verifyBackup(path: string): Promise<Head & { rows: number }> {
  let head: Head | undefined
  let [rows, last] = [0, '']
  try {
    for await (const records of readRecords(path)) {
      for (const { name, bytes } of records) {
        if (name === HEAD) head = headSchema.parse(JSON.parse(new TextDecoder().decode(bytes)))
        else if (name !== END) rows++
        last = name
      }
    }
    if (!head || last !== END) throw new Error('it ends too soon')
    return { ...head, rows }
  } catch (cause) {
    throw new Refusal(`${path} is not a whole Meterloom backup: ${messageOf(cause)}`, { cause })
  }
}
