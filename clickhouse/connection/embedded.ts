import { mkdir, open, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { drainPending, Session } from 'chdb'
import { Refusal } from '../../domain/errors.ts'
import { parameterText } from './parameters.ts'
import { dropCutOffMutations } from './repair.ts'
import { type InsertFormat, SETTINGS, type Statement, sizeOf, type Transport } from './transport.ts'

const DATABASE = 'meterloom'
const MAX_RUNNING = 8

// Most queries here are tiny, and these features cost them more than they save.
const LEAN = {
  query_profiler_real_time_period_ns: 0,
  query_profiler_cpu_time_period_ns: 0,
  memory_profiler_step: 0,
  log_queries: 0,
  log_processors_profiles: 0,
  input_format_parallel_parsing: 0,
  output_format_parallel_formatting: 0,
  optimize_on_insert: 0,
  materialize_statistics_on_insert: 0,
  use_statistics: 0,
  use_query_condition_cache: 0,
  query_plan_optimize_lazy_materialization: 0,
  enable_join_runtime_filters: 0,
  min_joined_block_size_bytes: 0,
  min_joined_block_size_rows: 0,
  local_filesystem_read_method: 'pread',
}

const ENGINE_ARGUMENTS = Object.entries({ ...SETTINGS, ...LEAN }).map(([name, value]) => `--${name}=${value}`)

/** A string literal in which every byte but plain letters and digits is an escape, so it can hold no syntax. */
function literal(text: string): string {
  const escapeBytes = (run: string): string => Buffer.from(run).toString('hex').replace(/../g, '\\x$&')
  return `'${text.replace(/[^\w .,:/-]+/g, escapeBytes)}'`
}

/**
 * chdb's own binding puts all queries of the process in one queue, so a long aggregation would hold up every read.
 * Parameters set on the connection are bound by ClickHouse just the same, and connections run side by side.
 */
function bindings({ parameters }: Statement): string {
  const pairs = Object.entries(parameters).map(([name, value]) => `param_${name} = ${literal(parameterText(value))}`)
  return pairs.length > 0 ? `SET ${pairs.join(', ')};\n` : ''
}

async function writePieces(path: string, pieces: readonly Uint8Array[]): Promise<void> {
  const file = await open(path, 'w')
  try {
    const { bytesWritten } = await file.writev([...pieces])
    // On a full disk `writev` stops short without an error, which writing the rest brings out.
    if (bytesWritten < sizeOf(pieces)) await file.appendFile(Buffer.concat(pieces).subarray(bytesWritten))
  } finally {
    await file.close()
  }
}

/** ClickHouse in this process, on a folder that it alone uses. */
export class EmbeddedTransport implements Transport {
  readonly #folder: string
  readonly #sessions: Session[] = []
  readonly #idle: Session[] = []
  readonly #waiting: (() => void)[] = []
  #running = 0
  #inserts = 0
  #closed = false

  private constructor(folder: string) {
    this.#folder = folder
  }

  static async open(folder: string): Promise<EmbeddedTransport> {
    const transport = new EmbeddedTransport(folder)
    await mkdir(folder, { recursive: true })
    await dropCutOffMutations(folder)
    try {
      transport.#idle.push(transport.#connect())
    } catch (cause) {
      throw new Refusal(
        `Cannot open ${folder}: another Meterloom process is using this data folder, its disk is full, or it is not ` +
          'writable. ClickHouse may have given its reason above. Stop that process, or choose another folder with --data.',
        { status: 409, cause },
      )
    }
    await rm(transport.#inbox, { recursive: true, force: true })
    await mkdir(transport.#inbox)
    return transport
  }

  async run(statement: Statement): Promise<Uint8Array> {
    if (this.#running < MAX_RUNNING) this.#running++
    else await new Promise<void>((resolve) => this.#waiting.push(resolve))
    let session: Session | undefined
    try {
      session = this.#take()
      const result = await session.queryAsync(bindings(statement) + statement.sql, {
        format: statement.format ?? 'Null',
      })
      return result.bytes()
    } finally {
      if (session) this.#idle.push(session)
      const next = this.#waiting.shift()
      if (next) next()
      else this.#running--
    }
  }

  // A stream does not count as running: its reader may need other queries before it reads on.
  async *stream(statement: Statement): AsyncIterable<Uint8Array> {
    const session = this.#take()
    await session.queryAsync(`${bindings(statement)} SELECT 1`, { format: 'Null' })
    let finished = false
    try {
      for await (const chunk of session.queryStream(statement.sql, { format: statement.format ?? 'Null' })) {
        yield chunk.raw()
      }
      finished = true
    } finally {
      if (finished) this.#idle.push(session)
      else session.close()
    }
  }

  // chdb corrupts binary data that is passed in memory, but reads it whole from a file.
  async insert(target: string, format: InsertFormat, pieces: readonly Uint8Array[]): Promise<void> {
    const path = join(this.#inbox, String(this.#inserts++))
    try {
      await writePieces(path, pieces)
      const pattern = path.replace(/[*?{}]/g, '?')
      await this.run({ sql: `INSERT INTO ${target} FROM INFILE ${literal(pattern)} FORMAT ${format}`, parameters: {} })
    } finally {
      await rm(path, { force: true })
    }
  }

  async close(): Promise<void> {
    this.#closed = true
    await drainPending()
    for (const session of this.#sessions) session.close()
  }

  get #inbox(): string {
    return join(this.#folder, 'inbox')
  }

  #take(): Session {
    if (this.#closed) throw new Refusal('ClickHouse is shutting down', { status: 503 })
    return this.#idle.pop() ?? this.#connect()
  }

  #connect(): Session {
    const session = new Session(this.#folder, { connectionArgs: ENGINE_ARGUMENTS })
    this.#sessions.push(session)
    session.query(`CREATE DATABASE IF NOT EXISTS ${DATABASE}; USE ${DATABASE}`)
    return session
  }
}
