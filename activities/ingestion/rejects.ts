import { createReadStream } from 'node:fs'
import { appendFile } from 'node:fs/promises'
import type { Database } from '../../clickhouse/connection/database.ts'
import { type FileKey, writeContent } from '../../clickhouse/ingestion/files.ts'
import { csvCell } from '../../formats/csv-cells.ts'
import type { Reject } from '../../formats/read-file.ts'

const FLUSH_LENGTH = 256 * 1024

/** Gathers the rows that an ingestion leaves out in a local CSV, and stores it once the file is accepted. */
export class Rejects {
  readonly #path: string
  #pending = 'file,line,column,reason,row\n'
  #count = 0

  constructor(path: string) {
    this.#path = path
  }

  async add({ file = '', line, column = '', message, text = '' }: Reject): Promise<void> {
    this.#count++
    this.#pending += `${[file, line ?? null, column, message, text].map(csvCell).join(',')}\n`
    if (this.#pending.length >= FLUSH_LENGTH) await this.#flush()
  }

  /** Undefined when no row was left out. */
  async store(db: Database, key: FileKey): Promise<{ count: number; size: number } | undefined> {
    if (this.#count === 0) return undefined
    await this.#flush()
    const { size } = await writeContent(db, key, createReadStream(this.#path))
    return { count: this.#count, size }
  }

  async #flush(): Promise<void> {
    await appendFile(this.#path, this.#pending)
    this.#pending = ''
  }
}
