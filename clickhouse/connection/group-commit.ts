import { type InsertFormat, sizeOf, type Transport } from './transport.ts'

/** A larger insert pays for its own flush, and would hold up the small ones. */
const SMALL_BYTES = 256 * 1024
const NEWLINE = Buffer.from('\n')

interface Group {
  pieces: Uint8Array[]
  written: Promise<void>
}

/**
 * Joins the small inserts that arrive while one to the same table is under way. An insert costs a part and a flush to
 * disk however few its rows, so this is what lets many clients write at once. A lone insert waits for nothing.
 */
export class GroupCommit {
  readonly #transport: Transport
  readonly #last = new Map<string, Promise<void>>()
  readonly #gathering = new Map<string, Group>()

  constructor(transport: Transport) {
    this.#transport = transport
  }

  insert(table: string, format: InsertFormat, pieces: readonly Uint8Array[]): Promise<void> {
    if (sizeOf(pieces) > SMALL_BYTES) return this.#transport.insert(table, format, pieces)
    const key = `${table} ${format}`
    const group = this.#gathering.get(key) ?? this.#open(key, table, format)
    group.pieces.push(...pieces, ...(format === 'JSONEachRow' ? [NEWLINE] : []))
    return group.written
  }

  #open(key: string, table: string, format: InsertFormat): Group {
    const pieces: Uint8Array[] = []
    const write = (): Promise<void> => {
      this.#gathering.delete(key)
      return this.#transport.insert(table, format, [Buffer.concat(pieces)])
    }
    const group = { pieces, written: (this.#last.get(key) ?? Promise.resolve()).then(write, write) }
    this.#gathering.set(key, group)
    this.#last.set(key, group.written)
    return group
  }
}
