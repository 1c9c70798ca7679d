export type Parameter = string | number | boolean | readonly Parameter[]
export type Parameters = Record<string, Parameter>

export interface Statement {
  sql: string
  parameters: Parameters
  /** The output format; absent for a statement that returns nothing. */
  format?: string | undefined
}

export type InsertFormat = 'RowBinary' | 'JSONEachRow'

export const sizeOf = (pieces: readonly Uint8Array[]): number => pieces.reduce((size, { length }) => size + length, 0)

/** A way to reach ClickHouse: in this process, or over HTTP. */
export interface Transport {
  run(statement: Statement): Promise<Uint8Array>
  /** Like `run`, in pieces that may end anywhere, even inside a row. */
  stream(statement: Statement): AsyncIterable<Uint8Array>
  insert(target: string, format: InsertFormat, pieces: readonly Uint8Array[]): Promise<void>
  close(): Promise<void>
}

/** Settings that every query relies on, whatever the server's defaults. */
export const SETTINGS = {
  async_insert: 0,
  max_partitions_per_insert_block: '0',
  max_query_size: '8388608',
  output_format_json_quote_64bit_integers: 0,
  // A query and its subqueries must see the same parts, or a write between them could be counted twice.
  enable_shared_storage_snapshot_in_query: 1,
  // An alias such as `max(version) AS version` must not change what WHERE means by `version`.
  prefer_column_name_to_alias: 1,
  insert_deduplicate: 0,
  // Rows that hold arrays are wide, and in blocks of the default 1 MB a query spends a fifth of its time between blocks.
  preferred_block_size_bytes: '8000000',
} as const
