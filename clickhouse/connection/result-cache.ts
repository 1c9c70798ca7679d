import { RecentlyUsed } from '../../domain/recently-used.ts'
import type { InsertFormat, Statement, Transport } from './transport.ts'

/** Small tables that nearly every request and step reads, and that seldom change. */
const TABLES = ['api_keys', 'datasources', 'definitions', 'path_groups', 'runs', 'tags']
const MAX_RESULT_BYTES = 64 * 1024
const MAX_KEY_LENGTH = 4096
const RESULTS_KEPT = 1000

interface TableState {
  /** Grows when a write begins and when it ends. */
  generation: number
  writing: number
  /** No row has a newer version. */
  newestVersion: number
}

const nowAsVersion = (): number => (Date.now() + 1) * 1000

/**
 * Remembers results until a table that they come from is written. This is sound only where every write passes through
 * here, as with embedded ClickHouse. There, a query costs milliseconds of planning however little it reads.
 */
export class ResultCache implements Transport {
  readonly #inner: Transport
  readonly #tables = new Map(TABLES.map((name) => [name, { generation: 0, writing: 0, newestVersion: nowAsVersion() }]))
  readonly #results = new RecentlyUsed<string, Promise<Uint8Array>>(RESULTS_KEPT)

  constructor(inner: Transport) {
    this.#inner = inner
  }

  run(statement: Statement): Promise<Uint8Array> {
    if (!statement.format) return this.#write(statement.sql, () => this.#inner.run(statement))
    const key = this.#keyOf(statement)
    if (key === undefined) return this.#inner.run(statement)
    const result = this.#results.get(key) ?? this.#results.set(key, this.#inner.run(statement))
    result.then(
      (bytes) => bytes.length > MAX_RESULT_BYTES && this.#results.delete(key),
      () => this.#results.delete(key),
    )
    return result
  }

  stream(statement: Statement): AsyncIterable<Uint8Array> {
    return this.#inner.stream(statement)
  }

  insert(target: string, format: InsertFormat, pieces: readonly Uint8Array[]): Promise<void> {
    return this.#write(target, () => this.#inner.insert(target, format, pieces))
  }

  close(): Promise<void> {
    return this.#inner.close()
  }

  #keyOf({ sql, parameters, format }: Statement): string | undefined {
    const sources = Array.from(sql.matchAll(/\b(?:FROM|JOIN)\s+([\w.]+)/g), ([, name = '']) => this.#tables.get(name))
    const tables = sources.filter((table): table is TableState => table?.writing === 0)
    if (tables.length === 0 || tables.length < sources.length || /\bnow/i.test(sql)) return undefined
    // Every run reads as of a version of its own, but all versions newer than the last write see the same rows.
    const { asOf, ...rest } = parameters
    const seesAll = tables.every(({ newestVersion }) => Number(asOf) > newestVersion)
    const key = JSON.stringify([tables.map(({ generation }) => generation), seesAll ? rest : parameters, format, sql])
    return key.length <= MAX_KEY_LENGTH ? key : undefined
  }

  async #write<Result>(text: string, write: () => Promise<Result>): Promise<Result> {
    const tables = [...this.#tables].filter(([name]) => text.includes(name)).map(([, table]) => table)
    const mark = (change: number): void => {
      for (const table of tables) {
        table.generation++
        table.writing += change
        table.newestVersion = Math.max(table.newestVersion, nowAsVersion())
      }
    }
    mark(1)
    return write().finally(() => mark(-1))
  }
}
