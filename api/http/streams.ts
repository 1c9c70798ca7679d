/**
 * A response whose body is made as it is sent. The first piece is made before the headers go out, so that an early
 * refusal is still a problem document; a later fault breaks the connection, so that the body cannot pass for whole.
 */
export async function streamed(
  pieces: AsyncIterable<Uint8Array | string>,
  headers: Record<string, string>,
): Promise<Response> {
  const iterator = pieces[Symbol.asyncIterator]()
  let first: IteratorResult<Uint8Array | string> | undefined = await iterator.next()
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const { done, value } = first ?? (await iterator.next())
      first = undefined
      if (done) controller.close()
      else controller.enqueue(typeof value === 'string' ? Buffer.from(value) : value)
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
