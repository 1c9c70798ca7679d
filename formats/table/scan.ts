import { readSync } from 'node:fs'
import { type FileHandle, open } from 'node:fs/promises'
import { Unreadable } from '../findings.ts'
import { LIMITS, mebibytes } from '../limits.ts'
import { QUOTE, Row } from './row.ts'

const CHUNK_BYTES = 256 * 1024
const LF = 10
const CR = 13
const SPACE = 32

/** Delimited UTF-8 on disk. Every tabular format is brought to this form, so one tokenizer serves them all. */
export interface Table {
  path: string
  /** The first byte after any byte-order mark. */
  start: number
  size: number
  delimiter: string
  /** Written by TableWriter: each row's first cell is its line in the user's file. */
  numbered: boolean
}

export interface Scan {
  /** A byte range that begins on a row; lines count from its start. Rows that begin before `to` are read. */
  from?: number
  to?: number
  /** `from` is anywhere: reading begins after the next line end. */
  startsMidRow?: boolean
  onRow(row: Row): void
  /**
   * Called after a row of one line. It may read the rows from `next` on that begin before `limit`, one line each. It
   * gives the position after them, and leaves the number of the last line in `row`.
   */
  readOn?: ((row: Row, next: number, limit: number) => number) | undefined
  /** Sees each chunk's rows, as often as it likes, before `onRow` does. */
  preview?: ((replay: (onRow: (row: Row) => void) => void) => Promise<void>) | undefined
  /** Answers false to stop. */
  afterChunk(position: number): Promise<boolean>
}

/** Splits buffers into rows as RFC 4180 does, with any line end. A quote that encloses no whole cell is text. */
export class Tokenizer {
  line = 1
  readonly #row = new Row()
  readonly #delimiter: number
  readonly #numbered: boolean
  readonly #special = new Uint8Array(256)

  constructor({ delimiter, numbered }: Pick<Table, 'delimiter' | 'numbered'>) {
    this.#delimiter = delimiter.charCodeAt(0)
    this.#numbered = numbered
    for (const byte of [LF, CR, QUOTE, this.#delimiter]) this.#special[byte] = 1
  }

  /** Reads whole rows that begin before `limit`, and gives the position after the last. `bytes` ends with a line end. */
  split(bytes: Buffer, limit: number, onRow: Scan['onRow'], readOn?: Scan['readOn']): number {
    const row = this.#row
    row.bytes = bytes
    let position = 0
    while (position < limit) {
      const next = this.#readRow(bytes, position)
      if (next < 0) break
      if (next - position > LIMITS.rowBytes) throw rowTooLong(row.line)
      position = next
      onRow(row)
      if (!readOn || this.line !== row.line + 1) continue
      position = readOn(row, position, limit)
      this.line = row.line + 1
    }
    return position
  }

  #readRow(bytes: Buffer, from: number): number {
    const row = this.#row
    const special = this.#special
    const delimiter = this.#delimiter
    let position = from
    let line = this.line
    let breaks = 1
    let count = 0
    if (this.#numbered) {
      for (line = 0; bytes[position] !== delimiter; position++) line = line * 10 + (bytes[position] ?? 0) - 48
      position++
    }
    row.from = position
    for (let start = position; ; ) {
      let byte = bytes[position] ?? LF
      while (special[byte] === 0) byte = bytes[++position] ?? LF
      let end = position
      if (byte === QUOTE) {
        const close = isPadding(bytes, start, position) ? closingQuote(bytes, position) : 0
        if (close < 0) return -1
        let after = close + 1
        while (bytes[after] === SPACE && delimiter !== SPACE) after++
        byte = bytes[after] ?? LF
        if (close === 0 || special[byte] === 0 || byte === QUOTE) {
          position++
          continue
        }
        for (let inside = position; inside < close; inside++) if (bytes[inside] === LF) breaks++
        start = position + 1
        end = close
        position = after
      }
      if (count === row.starts.length) this.#widen(line)
      row.starts[count] = start
      row.ends[count++] = end
      start = ++position
      if (byte === delimiter) continue
      row.to = position - 1
      row.count = count
      row.line = line
      this.line = line + breaks
      return byte === CR && bytes[position] === LF ? position + 1 : position
    }
  }

  #widen(line: number): void {
    if (this.#row.starts.length >= LIMITS.columns) {
      throw new Unreadable(`the row has more than ${LIMITS.columns} cells, which is the limit`, { line, status: 413 })
    }
    this.#row.widen()
  }
}

function isPadding(bytes: Buffer, from: number, to: number): boolean {
  for (let position = from; position < to; position++) if (bytes[position] !== SPACE) return false
  return true
}

function closingQuote(bytes: Buffer, opening: number): number {
  for (let position = opening + 1; position < bytes.length; position++) {
    if (bytes[position] !== QUOTE) continue
    if (bytes[position + 1] !== QUOTE) return position
    position++
  }
  return -1
}

function rowTooLong(line: number): Unreadable {
  const message = `the row is longer than the limit of ${mebibytes(LIMITS.rowBytes)}, or a quote is never closed`
  return new Unreadable(message, { line, status: 413 })
}

/** The position after the last line end. A final CR may be half of a CRLF, so it waits for the next chunk. */
function afterLastLine(buffer: Buffer, length: number): number {
  let position = buffer[length - 1] === CR ? length - 1 : length
  while (position > 0 && buffer[position - 1] !== LF && buffer[position - 1] !== CR) position--
  return position
}

async function nextRowStart(file: FileHandle, position: number): Promise<number> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(CHUNK_BYTES), 0, CHUNK_BYTES, position)
  const end = buffer.subarray(0, bytesRead).findIndex((byte) => byte === LF || byte === CR)
  return end < 0 ? Number.POSITIVE_INFINITY : position + end + 1
}

export async function scanTable(table: Table, scan: Scan): Promise<void> {
  const { to = table.size } = scan
  const tokenizer = new Tokenizer(table)
  const buffer = Buffer.allocUnsafe(Math.min(LIMITS.rowBytes + CHUNK_BYTES, table.size) + 2)
  const file = await open(table.path)
  try {
    const from = scan.startsMidRow ? await nextRowStart(file, scan.from ?? 0) : (scan.from ?? table.start)
    for (let position = from, held = 0; position < to; ) {
      if (held > LIMITS.rowBytes) throw rowTooLong(tokenizer.line)
      const wanted = Math.min(CHUNK_BYTES, buffer.length - 1 - held)
      // The file is nearly always in memory, and a turn through the thread pool would take longer than the read.
      const bytesRead = readSync(file.fd, buffer, held, wanted, position + held)
      held += bytesRead
      const isLast = bytesRead === 0 || position + held >= table.size
      if (isLast && buffer[held - 1] !== LF) buffer[held++] = LF
      const bytes = buffer.subarray(0, isLast ? held : afterLastLine(buffer, held))
      const limit = Math.min(bytes.length, to - position)
      const { line } = tokenizer
      await scan.preview?.((onRow) => {
        tokenizer.split(bytes, limit, onRow)
        tokenizer.line = line
      })
      const used = tokenizer.split(bytes, limit, scan.onRow, scan.readOn)
      if (isLast && used < limit) throw new Unreadable('a quote is never closed', { line: tokenizer.line })
      buffer.copyWithin(0, used, held)
      held -= used
      position += used
      if (!(await scan.afterChunk(position)) || isLast) return
    }
  } finally {
    await file.close()
  }
}
