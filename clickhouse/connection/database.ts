import { z } from 'zod'
import { explainFullDisk, messageOf, Refusal } from '../../domain/errors.ts'
import { GroupCommit } from './group-commit.ts'
import { type InsertFormat, type Parameters, type Statement, sizeOf, type Transport } from './transport.ts'

export type Row = Record<string, unknown>

// Timeouts, network faults, lack of memory or disk, too many parts or queries, read-only replicas, Keeper.
const PASSING_CODES = new Set([159, 202, 209, 210, 236, 241, 242, 243, 252, 285, 319, 394, 425, 999])

/** Turns a fault that may pass into a 503, which activities retry without end and clients may retry. */
function translate(fault: unknown, sql: string): Error {
  const error = explainFullDisk(fault)
  if (error instanceof Refusal) return error
  const message = messageOf(error)
  const code = z.object({ clickhouseCode: z.number() }).safeParse(error).data?.clickhouseCode
  const remoteCode = z.object({ code: z.string().regex(/^\d+$/) }).safeParse(error).data?.code
  const known = code ?? (remoteCode === undefined ? undefined : Number(remoteCode))
  if (known === undefined || PASSING_CODES.has(known)) {
    return new Refusal(`ClickHouse is not available: ${message || 'no connection'}`, { status: 503, cause: error })
  }
  return new Error(`ClickHouse refused "${sql.trim().slice(0, 80)}": ${message.slice(0, 2000)}`, { cause: error })
}

/** Keeps the parameters that the SQL names. One left out must fail: a connection remembers its last value. */
function statementOf(sql: string, given: Parameters, format?: string): Statement {
  const parameters: Parameters = {}
  for (const [, name = ''] of sql.matchAll(/\{(\w+):[A-Z][^{}]*\}/g)) {
    const value = given[name]
    if (value === undefined) throw new Error(`The query parameter "${name}" has no value`)
    parameters[name] = value
  }
  return { sql, parameters, format }
}

export function encodeRows(rows: readonly Row[]): Uint8Array {
  return Buffer.from(rows.map((row) => JSON.stringify(row)).join('\n'))
}

/** The one gateway to ClickHouse. Values go in as `{name:Type}` parameters, never as SQL text. */
export class Database {
  readonly #transport: Transport
  readonly #inserts: GroupCommit

  constructor(transport: Transport) {
    this.#transport = transport
    this.#inserts = new GroupCommit(transport)
  }

  /** The rows of a query, each checked against `schema`. */
  async rows<Schema extends z.ZodType>(
    schema: Schema,
    sql: string,
    parameters: Parameters = {},
  ): Promise<z.output<Schema>[]> {
    const lines = new TextDecoder().decode(await this.bytes(sql, parameters, 'JSONEachRow')).split('\n')
    return lines.filter(Boolean).map((line) => schema.parse(JSON.parse(line)))
  }

  /** The result of a query in any of ClickHouse's formats. */
  bytes(sql: string, parameters: Parameters, format = 'RowBinary'): Promise<Uint8Array> {
    return this.#run(statementOf(sql, parameters, format))
  }

  /** Like `bytes`, in pieces, for a result that may not fit in memory. */
  async *stream(sql: string, parameters: Parameters, format = 'RowBinary'): AsyncIterable<Uint8Array> {
    const statement = statementOf(sql, parameters, format)
    try {
      yield* this.#transport.stream(statement)
    } catch (error) {
      throw translate(error, sql)
    }
  }

  async command(sql: string, parameters: Parameters = {}): Promise<void> {
    await this.#run(statementOf(sql, parameters))
  }

  /** Resolves once the rows are on disk. */
  async insert(table: string, rows: readonly Row[]): Promise<void> {
    await this.insertBytes(table, 'JSONEachRow', encodeRows(rows))
  }

  /** Large data is best given in the pieces that it has, which saves a copy. */
  async insertBytes(table: string, format: InsertFormat, data: Uint8Array | Uint8Array[]): Promise<void> {
    const pieces = Array.isArray(data) ? data : [data]
    if (sizeOf(pieces) === 0) return
    await this.#inserts.insert(table, format, pieces).catch((error: unknown) => {
      throw translate(error, `INSERT INTO ${table}`)
    })
  }

  /** A new version: ClickHouse's time in epoch microseconds, so that no worker's clock decides which write is newer. */
  async nextVersion(): Promise<number> {
    const bytes = await this.bytes('SELECT toUnixTimestamp64Micro(now64(6))', {})
    return Number(new DataView(bytes.buffer, bytes.byteOffset).getBigInt64(0, true))
  }

  close(): Promise<void> {
    return this.#transport.close()
  }

  #run(statement: Statement): Promise<Uint8Array> {
    return this.#transport.run(statement).catch((error: unknown) => {
      throw translate(error, statement.sql)
    })
  }
}

/** Stands for "as of now" where a query takes the newest version to read. */
export const LATEST = Number.MAX_SAFE_INTEGER

const MAX_LIST_BYTES = 96 * 1024

/** The distinct `ids`, in slices that fit a server's limit on the size of one parameter. */
export function slicesOf(ids: Iterable<string>): string[][] {
  const slices: string[][] = []
  let bytes = MAX_LIST_BYTES
  for (const id of new Set(ids)) {
    if (bytes >= MAX_LIST_BYTES) {
      slices.push([])
      bytes = 0
    }
    slices.at(-1)?.push(id)
    bytes += Buffer.byteLength(id) + 4
  }
  return slices
}

/** Runs `read` on each of `slicesOf(ids)`, and joins the results. */
export async function forIds<Result>(
  ids: Iterable<string>,
  read: (ids: string[]) => Promise<Result[]>,
): Promise<Result[]> {
  const results: Result[][] = []
  for (const slice of slicesOf(ids)) results.push(await read(slice))
  return results.flat()
}

/** A column that holds JSON as text. */
export function jsonColumn<Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema>, string> {
  return z.string().transform((text) => schema.parse(JSON.parse(text)))
}
