import { once } from 'node:events'
import { createWriteStream } from 'node:fs'
import { rename, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { finished } from 'node:stream/promises'
import { makeScratch } from './scratch.ts'

const MAX_COPIES = 8
const KEPT_MS = 60_000
const BUFFERED_BYTES = 4 * 1024 * 1024

const remove = (path: string): Promise<void> =>
  rm(dirname(path), { recursive: true, force: true }).catch(() => undefined)

/**
 * Local copies of the files that this process has just received, so that its own worker need not fetch them from
 * ClickHouse. Any copy may be lost, or never be made.
 */
export class Spool {
  readonly #copies = new Map<string, string>()
  #writing = 0

  /** Passes `content` on, and keeps a copy under `id` for a short while if all of it came. */
  async *copying(id: string, content: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    const hasRoom = this.#writing + this.#copies.size < MAX_COPIES
    const folder = hasRoom ? await makeScratch().catch(() => undefined) : undefined
    if (folder === undefined) return yield* content
    const path = join(folder, 'upload')
    const copy = createWriteStream(path, { highWaterMark: BUFFERED_BYTES })
    const written = finished(copy).then(
      () => true,
      () => false,
    )
    this.#writing++
    try {
      for await (const piece of content) {
        if (copy.writable && !copy.write(piece)) await once(copy, 'drain').catch(() => undefined)
        yield piece
      }
      copy.end()
      if (await written) this.#keep(id, path)
    } finally {
      this.#writing--
      copy.destroy()
      if (!this.#copies.has(id)) await remove(path)
    }
  }

  /** Moves the copy of `id` to `destination`. False if there is none. */
  async take(id: string, destination: string): Promise<boolean> {
    const path = this.#copies.get(id)
    if (path === undefined) return false
    this.#copies.delete(id)
    try {
      await rename(path, destination)
      return true
    } catch {
      return false
    } finally {
      await remove(path)
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#copies.values()].map(remove))
  }

  #keep(id: string, path: string): void {
    this.#copies.set(id, path)
    setTimeout(() => this.#copies.delete(id) && remove(path), KEPT_MS).unref()
  }
}
