import { randomUUID } from 'node:crypto'
import { addAbortSignal, Readable } from 'node:stream'
import { buffer, text } from 'node:stream/consumers'
import { type ClickHouseClient, ClickHouseLogLevel, type ClickHouseSettings, createClient } from '@clickhouse/client'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { parameterText } from './parameters.ts'
import { type InsertFormat, SETTINGS, type Statement, type Transport } from './transport.ts'
import { Watchdog } from './watchdog.ts'

const REQUEST_TIMEOUT_MS = 3_600_000
const OPEN_TIMEOUT_MS = 60_000
const MAX_RUNNING = 32
/** Proxies commonly refuse a URL of more than 8 KiB, and escaping can make each byte three. */
const MAX_URL_PARAMETER_BYTES = 2000
const PROBE: Statement = { sql: 'SELECT 1', parameters: {} }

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

const bodyOf = (pieces: readonly Uint8Array[]): Readable => Readable.from(pieces, { objectMode: false })

/** The client sends long parameters as a form only for the formats that it parses itself, so that is done here. */
async function send(
  client: ClickHouseClient,
  { sql, parameters, format }: Statement,
  abort_signal: AbortSignal,
): Promise<Readable> {
  const query = format ? `${sql}\nFORMAT ${format}` : sql
  const fields = Object.entries(parameters).map(([name, value]) => [`param_${name}`, parameterText(value)])
  if (Buffer.byteLength(fields.join()) <= MAX_URL_PARAMETER_BYTES)
    return (await client.exec({ query, query_params: parameters, abort_signal })).stream
  const boundary = randomUUID()
  const parts = [['query', query], ...fields].map(
    ([name, value]) => `--${boundary}\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`,
  )
  const values = bodyOf([Buffer.from(`${parts.join('')}--${boundary}--\r\n`)])
  const http_headers = { 'Content-Type': `multipart/form-data; boundary=${boundary}` }
  return (await client.exec({ query: '', values, http_headers, abort_signal })).stream
}

/** The client heeds a signal only until the answer begins. */
async function readAll(answer: Promise<Readable>, signal: AbortSignal): Promise<Uint8Array> {
  return buffer(addAbortSignal(signal, await answer))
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
    const reason = options.abort_signal.aborted
      ? `it has not answered in ${OPEN_TIMEOUT_MS / 1000} s`
      : messageOf(cause) || 'no connection'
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
  readonly #watchdog = new Watchdog((signal) => readAll(send(this.#streams, PROBE, signal), signal))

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

  run(statement: Statement): Promise<Uint8Array> {
    return this.#watchdog.watch((signal) => readAll(send(this.#client, statement, signal), signal))
  }

  async *stream(statement: Statement): AsyncIterable<Uint8Array> {
    const body = await this.#watchdog.watch((signal) => send(this.#streams, statement, signal))
    const pieces = body[Symbol.asyncIterator]()
    const next = (): Promise<IteratorResult<Uint8Array>> => this.#watchdog.watch(() => pieces.next())
    try {
      for (let piece = await next(); !piece.done; piece = await next()) yield piece.value
    } finally {
      body.destroy()
    }
  }

  async insert(target: string, format: InsertFormat, pieces: readonly Uint8Array[]): Promise<void> {
    const query = `INSERT INTO ${target} FORMAT ${format}`
    await this.#watchdog.watch((abort_signal) => {
      const answer = this.#client.exec({ query, values: bodyOf(pieces), abort_signal }).then(({ stream }) => stream)
      return readAll(answer, abort_signal)
    })
  }

  async close(): Promise<void> {
    this.#watchdog.close()
    await Promise.all([this.#client.close(), this.#streams.close()])
  }
}
