import { createReadStream } from 'node:fs'
import { open } from 'node:fs/promises'
import { pipeline, type Readable } from 'node:stream'
import { crc32, createGunzip } from 'node:zlib'
import yauzl, { type Entry, type ZipFile } from 'yauzl'
import { messageOf } from '../../domain/errors.ts'
import { quote, Unreadable } from '../findings.ts'
import type { Job } from '../job.ts'
import { LIMITS, mebibytes } from '../limits.ts'

const UTF8_NAME = 0x800

/** Counts the bytes unpacked from one file, at any depth, against what it may expand to. */
export class Expansion {
  readonly #limit: number
  #bytes = 0
  #members = 0

  constructor(fileBytes: number) {
    this.#limit = Math.min(LIMITS.fileBytes, Math.max(LIMITS.freeExpansionBytes, fileBytes * LIMITS.expansionRatio))
  }

  addBytes(count: number): void {
    this.#bytes += count
    if (this.#bytes <= this.#limit) return
    const rule = `${LIMITS.expansionRatio} times its size, or ${mebibytes(LIMITS.freeExpansionBytes)}`
    throw new Unreadable(`the archive expands beyond the limit of ${rule}; send its contents unpacked`, { status: 413 })
  }

  addMembers(count: number): void {
    this.#members += count
    if (this.#members > LIMITS.archiveMembers) {
      throw new Unreadable(`the archive has more than ${LIMITS.archiveMembers} members, which is the limit`, {
        status: 413,
      })
    }
  }
}

const damaged = (error: unknown): Unreadable =>
  new Unreadable(`the archive is damaged or cut short: ${messageOf(error)}`)

async function* chunksOf(stream: Readable): AsyncGenerator<Buffer> {
  try {
    yield* stream
  } catch (error) {
    throw damaged(error)
  }
}

export async function* gunzip(path: string, expansion: Expansion): AsyncGenerator<Buffer> {
  for await (const chunk of chunksOf(
    pipeline(createReadStream(path), createGunzip({ chunkSize: 256 * 1024 }), () => {}),
  )) {
    expansion.addBytes(chunk.length)
    yield chunk
  }
}

export async function saveChunks(job: Job, chunks: AsyncIterable<Buffer>): Promise<string> {
  const path = job.scratchPath()
  const file = await open(path, 'w')
  try {
    for await (const chunk of chunks) {
      await file.appendFile(chunk)
      await job.breathe()
    }
  } finally {
    await file.close()
  }
  return path
}

/** A zip file's members by name. Names are only ever labels: nothing is written under them. */
export class Zip {
  readonly members: ReadonlyMap<string, Entry>
  readonly #file: ZipFile
  readonly #expansion: Expansion

  private constructor(file: ZipFile, members: Map<string, Entry>, expansion: Expansion) {
    this.#file = file
    this.members = members
    this.#expansion = expansion
  }

  static async open(path: string, expansion: Expansion): Promise<Zip> {
    const options = { autoClose: false, lazyEntries: true, decodeStrings: false }
    const file = await yauzl.openPromise(path, options).catch((error) => Promise.reject(damaged(error)))
    const members = new Map<string, Entry>()
    try {
      expansion.addMembers(file.entryCount)
      for await (const entry of file.eachEntry()) {
        const name = entry.fileNameRaw
          .toString(entry.generalPurposeBitFlag & UTF8_NAME ? 'utf8' : 'latin1')
          .replaceAll('\\', '/')
        if (members.has(name)) throw new Unreadable(`the archive holds ${quote(name)} twice`)
        if (!name.endsWith('/')) members.set(name, entry)
      }
    } catch (error) {
      file.close()
      throw error instanceof Unreadable ? error : damaged(error)
    }
    return new Zip(file, members, expansion)
  }

  async *read(name: string): AsyncGenerator<Buffer> {
    const entry = this.members.get(name)
    if (!entry) throw damaged(`${name} is missing`)
    if (entry.isEncrypted())
      throw new Unreadable('the archive is protected by a password; unpack it first', { status: 415 })
    // The stream fails once it gives more than the size stated.
    this.#expansion.addBytes(entry.uncompressedSize)
    const stream = await this.#file.openReadStreamPromise(entry).catch((error) => Promise.reject(damaged(error)))
    let checksum = 0
    for await (const chunk of chunksOf(stream)) {
      checksum = crc32(chunk, checksum)
      yield chunk
    }
    if (checksum !== entry.crc32) throw damaged(`the checksum of ${name} is wrong`)
  }

  close(): void {
    this.#file.close()
  }
}
