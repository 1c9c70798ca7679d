import { DefaultSerializer, deserialize } from 'node:v8'

/** What a child writes: that it has started, a note on its progress, or the reply to its oldest open request. */
export type ChildFrame = ['ready'] | ['note', unknown] | ['reply', unknown]

const HEADER_BYTES = 4

/** A message as its length followed by its structured clone. */
export function encodeFrame(message: unknown): Buffer {
  const serializer = new DefaultSerializer()
  serializer.writeRawBytes(Buffer.alloc(HEADER_BYTES))
  serializer.writeHeader()
  serializer.writeValue(message)
  const frame = serializer.releaseBuffer()
  frame.writeUInt32LE(frame.length - HEADER_BYTES)
  return frame
}

/** Gathers the chunks of a stream into messages. */
export class FrameReader<Message = unknown> {
  readonly #maxBytes: number
  #chunks: Buffer[] = []
  #buffered = 0
  #needed = HEADER_BYTES

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes
  }

  /** The messages that `chunk` completes. Throws a RangeError on one that is too long. */
  *read(chunk: Buffer): Generator<Message> {
    this.#chunks.push(chunk)
    this.#buffered += chunk.length
    if (this.#buffered < this.#needed) return
    let bytes = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks)
    for (;;) {
      this.#needed = HEADER_BYTES + (bytes.length < HEADER_BYTES ? 0 : bytes.readUInt32LE())
      if (this.#needed > this.#maxBytes) throw new RangeError(`a message of ${this.#needed} bytes is too long`)
      if (bytes.length < this.#needed) break
      yield deserialize(bytes.subarray(HEADER_BYTES, this.#needed))
      bytes = bytes.subarray(this.#needed)
    }
    this.#chunks = bytes.length > 0 ? [bytes] : []
    this.#buffered = bytes.length
  }
}
