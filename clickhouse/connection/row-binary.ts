const TWO_TO_32 = 2 ** 32

const viewOf = ({ buffer, byteOffset, length }: Buffer): DataView => new DataView(buffer, byteOffset, length)

/** Builds ClickHouse's RowBinary format. Typed arrays are copied as they are, which assumes a little-endian host. */
export class RowWriter {
  #buffer: Buffer
  #view: DataView
  #length = 0

  /** `capacity` is only a guess at the bytes to come. */
  constructor(capacity = 1024) {
    this.#buffer = Buffer.allocUnsafe(capacity)
    this.#view = viewOf(this.#buffer)
  }

  /** For filling what `reserve` has just set aside. */
  get view(): DataView {
    return this.#view
  }

  get length(): number {
    return this.#length
  }

  uint8(value: number): void {
    const offset = this.reserve(1)
    this.#buffer[offset] = value
  }

  uint16(value: number): void {
    const offset = this.reserve(2)
    this.#buffer.writeUInt16LE(value, offset)
  }

  uint32(value: number): void {
    const offset = this.reserve(4)
    this.#buffer.writeUInt32LE(value, offset)
  }

  /** A whole number from 0 to 2^53. */
  uint64(value: number): void {
    const high = Math.floor(value / TWO_TO_32)
    this.uint32(value - high * TWO_TO_32)
    this.uint32(high)
  }

  count(value: number): void {
    let rest = value
    for (; rest >= 128; rest >>>= 7) this.uint8((rest & 127) | 128)
    this.uint8(rest)
  }

  /** `latin1` is for bytes that are held as one character each. */
  string(text: string, encoding: 'utf8' | 'latin1' = 'utf8'): void {
    const length = Buffer.byteLength(text, encoding)
    this.count(length)
    const offset = this.reserve(length)
    this.#buffer.write(text, offset, length, encoding)
  }

  /** An array of numbers; bytes written this way also make a String. */
  array(values: Uint8Array | Int32Array | Uint32Array | Float64Array): void {
    this.count(values.length)
    this.raw(new Uint8Array(values.buffer, values.byteOffset, values.byteLength))
  }

  strings(texts: readonly string[], encoding?: 'latin1'): void {
    this.count(texts.length)
    for (const text of texts) this.string(text, encoding)
  }

  raw(bytes: Uint8Array): void {
    const offset = this.reserve(bytes.length)
    this.#buffer.set(bytes, offset)
  }

  bytes(): Uint8Array {
    return this.#buffer.subarray(0, this.#length)
  }

  /** Drops what was written after the first `length` bytes. */
  rewind(length: number): void {
    this.#length = length
  }

  /** Adds `bytes` for the caller to fill, and gives their position. */
  reserve(bytes: number): number {
    const offset = this.#length
    this.#length += bytes
    if (this.#length > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.#length, this.#buffer.length * 2))
      this.#buffer.copy(larger, 0, 0, offset)
      this.#buffer = larger
      this.#view = viewOf(larger)
    }
    return offset
  }
}

class EndOfData extends Error {}

const NO_NUMBERS = new DataView(new ArrayBuffer(0))
const NO_BYTES = new Uint8Array(0)
const NO_INTEGERS = new Uint32Array(0)

/** Reads RowBinary. */
export class RowReader {
  readonly #buffer: Buffer
  #position = 0

  constructor(bytes: Uint8Array) {
    this.#buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
  }

  get position(): number {
    return this.#position
  }

  get done(): boolean {
    return this.#position >= this.#buffer.length
  }

  uint8(): number {
    return this.#buffer[this.#advance(1)] ?? 0
  }

  uint16(): number {
    return this.#buffer.readUInt16LE(this.#advance(2))
  }

  uint32(): number {
    return this.#buffer.readUInt32LE(this.#advance(4))
  }

  uint64(): number {
    return this.uint32() + this.uint32() * TWO_TO_32
  }

  int64(): number {
    return this.uint32() + (this.uint32() | 0) * TWO_TO_32
  }

  count(): number {
    let value = 0
    for (let scale = 1; ; scale *= 128) {
      const byte = this.uint8()
      value += (byte & 127) * scale
      if (byte < 128) return value
    }
  }

  string(encoding: 'utf8' | 'latin1' = 'utf8'): string {
    const start = this.#advance(this.count())
    return start === this.#position ? '' : this.#buffer.toString(encoding, start, this.#position)
  }

  /** A view of an Array(UInt8) or of a String's bytes. */
  bytes(): Uint8Array {
    const count = this.count()
    return count === 0 ? NO_BYTES : this.#view(count)
  }

  uint32s(): Uint32Array {
    const count = this.count()
    return count === 0 ? NO_INTEGERS : new Uint32Array(new Uint8Array(this.#view(count * 4)).buffer)
  }

  float64s(): Float64Array {
    return new Float64Array(new Uint8Array(this.#view(this.count() * 8)).buffer)
  }

  /** An array of numbers of `width` bytes each, not copied and so not aligned. */
  numbers(width: number): DataView {
    const length = this.count() * width
    if (length === 0) return NO_NUMBERS
    return new DataView(this.#buffer.buffer, this.#buffer.byteOffset + this.#advance(length), length)
  }

  list<Item>(readItem: () => Item): Item[] {
    const items: Item[] = []
    for (let left = this.count(); left > 0; left--) items.push(readItem())
    return items
  }

  #view(length: number): Uint8Array {
    return new Uint8Array(this.#buffer.buffer, this.#buffer.byteOffset + this.#advance(length), length)
  }

  #advance(bytes: number): number {
    const start = this.#position
    this.#position += bytes
    if (this.#position > this.#buffer.length) throw new EndOfData("ClickHouse's answer ends inside a row")
    return start
  }
}

export function readRows<Row>(bytes: Uint8Array, readRow: (reader: RowReader) => Row): Row[] {
  const reader = new RowReader(bytes)
  const rows: Row[] = []
  while (!reader.done) rows.push(readRow(reader))
  return rows
}

/** Reads rows from pieces that may end inside a row, and yields them a piece at a time. */
export async function* streamRows<Row>(
  pieces: AsyncIterable<Uint8Array>,
  readRow: (reader: RowReader) => Row,
): AsyncIterable<Row[]> {
  let pending: Uint8Array[] = []
  let size = 0
  let needed = 0
  for await (const piece of pieces) {
    pending.push(piece)
    size += piece.length
    // Waiting for twice as much after a short read keeps a very long row from being parsed over and over.
    if (size < needed) continue
    const bytes = pending.length === 1 ? piece : Buffer.concat(pending)
    const reader = new RowReader(bytes)
    const rows: Row[] = []
    let consumed = 0
    try {
      for (; !reader.done; consumed = reader.position) rows.push(readRow(reader))
    } catch (error) {
      if (!(error instanceof EndOfData)) throw error
    }
    size = bytes.length - consumed
    pending = size > 0 ? [bytes.subarray(consumed)] : []
    needed = size * 2
    yield rows
  }
  if (size > 0) yield readRows(Buffer.concat(pending), readRow)
}
