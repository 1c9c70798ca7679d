import { Readable } from 'node:stream'
import { buffer, text } from 'node:stream/consumers'
import { type ClickHouseClient, ClickHouseLogLevel, createClient } from '@clickhouse/client'
import { Refusal } from '../../domain/errors.ts'
import { type InsertFormat, SETTINGS, type Statement, type Transport } from './transport.ts'

const REQUEST_TIMEOUT_MS = 3_600_000

function connect(url: URL, database: string): ClickHouseClient {
  return createClient({
    url: new URL(`/${url.search}`, url),
    database,
    application: 'meterloom',
    max_open_connections: 32,
    request_timeout: REQUEST_TIMEOUT_MS,
    use_multipart_params_auto: true,
    log: { level: ClickHouseLogLevel.OFF },
    // Without the wait, an error late in a query would arrive as text in the middle of a successful answer.
    clickhouse_settings: { ...SETTINGS, wait_end_of_query: 1 },
  })
}

/** A ClickHouse server, over HTTP. The URL's path names the database, `meterloom` by default. */
export class RemoteTransport implements Transport {
  readonly #client: ClickHouseClient

  private constructor(client: ClickHouseClient) {
    this.#client = client
  }

  static async open(address: string): Promise<RemoteTransport> {
    if (!URL.canParse(address) || !/^https?:/.test(address)) {
      throw new Refusal('CLICKHOUSE_URL must look like http://user:password@host:8123/database')
    }
    const url = new URL(address)
    const database = decodeURIComponent(url.pathname.slice(1)) || 'meterloom'
    const system = connect(url, 'system')
    try {
      const query_params = { database }
      const exists = await system.exec({ query: 'EXISTS DATABASE {database:Identifier}', query_params })
      if ((await text(exists.stream)).trim() !== '1') {
        await system.command({ query: 'CREATE DATABASE IF NOT EXISTS {database:Identifier}', query_params })
      }
    } catch (cause) {
      const reason = cause instanceof Error ? cause.message || cause.name : String(cause)
      throw new Refusal(`Cannot use ClickHouse at ${url.host} (CLICKHOUSE_URL): ${reason}`, { status: 503, cause })
    } finally {
      await system.close()
    }
    return new RemoteTransport(connect(url, database))
  }

  run(statement: Statement): Promise<Uint8Array> {
    return buffer(this.stream(statement))
  }

  async *stream({ sql, parameters, format }: Statement): AsyncIterable<Uint8Array> {
    const query = format ? `${sql}\nFORMAT ${format}` : sql
    const { stream } = await this.#client.exec({ query, query_params: parameters })
    yield* stream
  }

  async insert(target: string, format: InsertFormat, data: Uint8Array): Promise<void> {
    const values = Readable.from([data], { objectMode: false })
    const { stream } = await this.#client.exec({ query: `INSERT INTO ${target} FORMAT ${format}`, values })
    await buffer(stream)
  }

  close(): Promise<void> {
    return this.#client.close()
  }
}
