import type { Row } from './row.ts'

const MAX_ENTRIES = 1 << 18
const MAX_KEY_BYTES = 16 * 1024 * 1024
/** Never part of UTF-8. */
const END_OF_CELL = 255

/**
 * Remembers what was computed from the bytes of some columns, so that a repeated id or date makes no string.
 * Files repeat their order as well as their cells, so the entry that followed last time is tried before the hash.
 */
export class CellMemo<Value> {
  readonly #columns: Int32Array
  readonly #compute: (row: Row) => Value
  #values: Value[] = []
  #keys = new Uint8Array(64)
  #keyBytes = 0
  /** Per entry: where its key starts, its hash, and the entry that followed it. */
  #entries = new Int32Array(3 * 4)
  /** Open addressing; holds entry numbers plus one. */
  #slots = new Int32Array(8)
  #last = 0

  constructor(columns: readonly number[], compute: (row: Row) => Value) {
    this.#columns = Int32Array.from(new Set(columns))
    this.#compute = compute
  }

  get(row: Row): Value {
    const expected = this.#entries[3 * this.#last + 2] ?? 0
    const value = this.#values[expected]
    if (value === undefined || !this.#matches(row, expected)) return this.#find(row)
    this.#last = expected
    return value
  }

  reads(column: number): boolean {
    return this.#columns.includes(column)
  }

  clear(): void {
    this.#values = []
    this.#keyBytes = 0
    this.#last = 0
    this.#slots.fill(0)
    this.#entries.fill(0)
  }

  #matches(row: Row, entry: number): boolean {
    const { bytes, starts, ends, count } = row
    const keys = this.#keys
    const columns = this.#columns
    let key = this.#entries[3 * entry] ?? 0
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index] ?? 0
      const end = column < count ? (ends[column] ?? 0) : 0
      for (let position = starts[column] ?? 0; position < end; position++) {
        if (keys[key++] !== bytes[position]) return false
      }
      if (keys[key++] !== END_OF_CELL) return false
    }
    return true
  }

  #find(row: Row): Value {
    let hash = 0x811c9dc5 | 0
    for (const column of this.#columns) {
      const end = column < row.count ? (row.ends[column] ?? 0) : 0
      for (let position = row.starts[column] ?? 0; position < end; position++) {
        hash = Math.imul(hash ^ (row.bytes[position] ?? 0), 0x01000193)
      }
      hash ^= hash >>> 15
    }
    const mask = this.#slots.length - 1
    for (let slot = hash & mask; this.#slots[slot] !== 0; slot = (slot + 1) & mask) {
      const entry = (this.#slots[slot] ?? 0) - 1
      const value = this.#values[entry]
      if (value === undefined || this.#entries[3 * entry + 1] !== hash || !this.#matches(row, entry)) continue
      this.#follow(entry)
      return value
    }
    const value = this.#compute(row)
    this.#add(row, hash, value)
    return value
  }

  #follow(entry: number): void {
    this.#entries[3 * this.#last + 2] = entry
    this.#last = entry
  }

  #add(row: Row, hash: number, value: Value): void {
    if (this.#values.length === MAX_ENTRIES || this.#keyBytes > MAX_KEY_BYTES) this.clear()
    const entry = this.#values.length
    if (3 * entry === this.#entries.length) this.#grow()
    let needed = this.#keyBytes + this.#columns.length
    for (const column of this.#columns)
      if (column < row.count) needed += (row.ends[column] ?? 0) - (row.starts[column] ?? 0)
    if (needed > this.#keys.length) {
      const keys = new Uint8Array(2 * needed)
      keys.set(this.#keys)
      this.#keys = keys
    }
    this.#entries[3 * entry] = this.#keyBytes
    this.#entries[3 * entry + 1] = hash
    this.#entries[3 * entry + 2] = entry
    for (const column of this.#columns) {
      const end = column < row.count ? (row.ends[column] ?? 0) : 0
      for (let position = row.starts[column] ?? 0; position < end; position++) {
        this.#keys[this.#keyBytes++] = row.bytes[position] ?? 0
      }
      this.#keys[this.#keyBytes++] = END_OF_CELL
    }
    this.#values.push(value)
    this.#place(entry)
    this.#follow(entry)
  }

  #grow(): void {
    const entries = new Int32Array(2 * this.#entries.length)
    entries.set(this.#entries)
    this.#entries = entries
    this.#slots = new Int32Array(2 * this.#slots.length)
    for (let entry = 0; entry < this.#values.length; entry++) this.#place(entry)
  }

  #place(entry: number): void {
    const mask = this.#slots.length - 1
    let slot = (this.#entries[3 * entry + 1] ?? 0) & mask
    while (this.#slots[slot] !== 0) slot = (slot + 1) & mask
    this.#slots[slot] = entry + 1
  }
}
