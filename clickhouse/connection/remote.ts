import { randomUUID } from 'node:crypto'
import { Readable } from 'node:stream'
import { buffer, text } from 'node:stream/consumers'
import { type ClickHouseClient, ClickHouseLogLevel, type ClickHouseSettings, createClient } from '@clickhouse/client'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { parameterText } from './parameters.ts'
import { type InsertFormat, SETTINGS, type Statement, type Transport } from './transport.ts'

const REQUEST_TIMEOUT_MS = 3_600_000
const OPEN_TIMEOUT_MS = 60_000
const MAX_RUNNING = 32
/** Proxies commonly refuse a URL of more than 8 KiB, and escaping can make each byte three. */
const MAX_URL_PARAMETER_BYTES = 2000

// Compaction deletes by a subquery, which replicas refuse by default. Its table does not change while it is read.
const MUTATIONS = { allow_nondeterministic_mutations: 1 } as const

/** By the engine of the database: what makes an acknowledged write safe, and visible to the next read. */
const ENGINE_SETTINGS: Record<string, ClickHouseSettings> = {
  Replicated: { ...MUTATIONS, insert_quorum: 'auto' },
  Shared: { ...MUTATIONS, select_sequential_consistency: '1' },
}

function connect(url: URL, database: string, connections: number, settings?: ClickHouseSettings): ClickHouseClient {
  return createClient({
    url: new URL(`/${url.search}`, url),
    database,
    application: 'meterloom',
    max_open_connections: connections,
    request_timeout: REQUEST_TIMEOUT_MS,
    log: { level: ClickHouseLogLevel.OFF },
    // Without the wait, an error late in a query would arrive as text in the middle of a successful answer.
    clickhouse_settings: { ...SETTINGS, ...settings, wait_end_of_query: 1 },
  })
}

const bodyOf = (data: Uint8Array): Readable => Readable.from([data], { objectMode: false })

/** The client sends long parameters as a form only for the formats that it parses itself, so that is done here. */
async function send(client: ClickHouseClient, { sql, parameters, format }: Statement): Promise<Readable> {
  const query = format ? `${sql}\nFORMAT ${format}` : sql
  const fields = Object.entries(parameters).map(([name, value]) => [`param_${name}`, parameterText(value)])
  if (Buffer.byteLength(fields.join()) <= MAX_URL_PARAMETER_BYTES)
    return (await client.exec({ query, query_params: parameters })).stream
  const boundary = randomUUID()
  const parts = [['query', query], ...fields].map(
    ([name, value]) => `--${boundary}\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`,
  )
  const values = bodyOf(Buffer.from(`${parts.join('')}--${boundary}--\r\n`))
  const http_headers = { 'Content-Type': `multipart/form-data; boundary=${boundary}` }
  return (await client.exec({ query: '', values, http_headers })).stream
}

/** Creates the database unless it exists, and gives its engine. */
async function ensureDatabase(url: URL, database: string): Promise<string> {
  const system = connect(url, 'system', 1)
  const options = { query_params: { database }, abort_signal: AbortSignal.timeout(OPEN_TIMEOUT_MS) }
  const query = 'SELECT engine FROM system.databases WHERE name = {database:String}'
  const readEngine = async (): Promise<string> => (await text((await system.exec({ query, ...options })).stream)).trim()
  try {
    const engine = await readEngine()
    if (engine) return engine
    await system.command({ query: 'CREATE DATABASE IF NOT EXISTS {database:Identifier}', ...options })
    return await readEngine()
  } catch (cause) {
    const reason = messageOf(cause) || 'no connection'
    throw new Refusal(`Cannot use ClickHouse at ${url.host} (CLICKHOUSE_URL): ${reason}`, { status: 503, cause })
  } finally {
    await system.close()
  }
}

/** A ClickHouse server, over HTTP. The URL's path names the database, `meterloom` by default. */
export class RemoteTransport implements Transport {
  readonly #client: ClickHouseClient
  /** A stream's reader may need other queries before it reads on, so streams must not use up their connections. */
  readonly #streams: ClickHouseClient

  private constructor(url: URL, database: string, engine: string) {
    this.#client = connect(url, database, MAX_RUNNING, ENGINE_SETTINGS[engine])
    this.#streams = connect(url, database, Number.MAX_SAFE_INTEGER, ENGINE_SETTINGS[engine])
  }

  static async open(address: string): Promise<RemoteTransport> {
    if (!URL.canParse(address) || !/^https?:/.test(address)) {
      throw new Refusal('CLICKHOUSE_URL must look like http://user:password@host:8123/database')
    }
    const url = new URL(address)
    const database = decodeURIComponent(url.pathname.slice(1)) || 'meterloom'
    return new RemoteTransport(url, database, await ensureDatabase(url, database))
  }

  async run(statement: Statement): Promise<Uint8Array> {
    return buffer(await send(this.#client, statement))
  }

  async *stream(statement: Statement): AsyncIterable<Uint8Array> {
    yield* await send(this.#streams, statement)
  }

  async insert(target: string, format: InsertFormat, data: Uint8Array): Promise<void> {
    const query = `INSERT INTO ${target} FORMAT ${format}`
    await buffer((await this.#client.exec({ query, values: bodyOf(data) })).stream)
  }

  async close(): Promise<void> {
    await Promise.all([this.#client.close(), this.#streams.close()])
  }
}
