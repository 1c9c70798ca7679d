const HELD_BYTES = 4 * 1024 * 1024

const bytesOf = (piece: Uint8Array | string): Uint8Array => (typeof piece === 'string' ? Buffer.from(piece) : piece)

/**
 * A response whose body is made as it is sent. Its start is made before the headers go out, so that a refusal there is
 * still a problem document; a later fault breaks the connection, so that the body cannot pass for whole.
 */
export async function streamed(
  pieces: AsyncIterable<Uint8Array | string>,
  headers: Record<string, string>,
): Promise<Response> {
  const iterator = pieces[Symbol.asyncIterator]()
  const held: Uint8Array[] = []
  for (let size = 0; size < HELD_BYTES; ) {
    const { done, value } = await iterator.next()
    if (done) return new Response(Buffer.concat(held), { headers })
    const bytes = bytesOf(value)
    held.push(bytes)
    size += bytes.length
  }
  const body = new ReadableStream<Uint8Array>({
    start(controller) {
      for (const bytes of held.splice(0)) controller.enqueue(bytes)
    },
    async pull(controller) {
      const { done, value } = await iterator.next()
      if (done) controller.close()
      else controller.enqueue(bytesOf(value))
    },
    async cancel() {
      await iterator.return?.()
    },
  })
  return new Response(body, { headers })
}

/** Offers a download under a name that the user chose. */
export function attachment(name: string): string {
  const plain = name.replace(/[^\w .()-]/g, '_')
  const exact = encodeURIComponent(name).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)
  return `attachment; filename="${plain}"; filename*=UTF-8''${exact}`
}
