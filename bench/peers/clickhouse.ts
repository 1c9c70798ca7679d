import { join } from 'node:path'
import { Session } from 'chdb'
import { seconds } from '../measure.ts'

const quoted = (path: string): string => `'${path.replace(/['\\]/g, '\\$&')}'`

/** ClickHouse as it is usually laid out: a row per reading, with FINAL to resolve corrections. */
export class RowPerReading {
  readonly #session: Session

  constructor(folder: string) {
    this.#session = new Session(join(folder, 'rows'))
    this.#session.query(`
      CREATE DATABASE IF NOT EXISTS peer; USE peer; SET date_time_input_format = 'best_effort';
      CREATE TABLE IF NOT EXISTS readings (
        datasource LowCardinality(String), channel LowCardinality(String), timestamp DateTime('UTC'), value Float64
      ) ENGINE = ReplacingMergeTree ORDER BY (channel, datasource, timestamp)`)
  }

  loadFile(path: string): Promise<number> {
    return seconds(() =>
      this.#session.queryAsync(`INSERT INTO readings FROM INFILE ${quoted(path)} FORMAT CSVWithNames`),
    )
  }

  async loadMembers(path: string): Promise<void> {
    await this.#session.queryAsync(`
      CREATE OR REPLACE TABLE members (meter String, grp UInt16, valid_from DateTime('UTC'), valid_to DateTime('UTC'))
      ENGINE = MergeTree ORDER BY meter`)
    await this.#session.queryAsync(`INSERT INTO members FROM INFILE ${quoted(path)} FORMAT CSVWithNames`)
  }

  groups(): Promise<number> {
    const query = `
      CREATE OR REPLACE TABLE sums ENGINE = MergeTree ORDER BY (grp, timestamp) AS
      SELECT grp, timestamp, sum(value) AS value FROM readings FINAL JOIN members ON datasource = meter
      WHERE channel = 'raw' AND timestamp >= valid_from AND timestamp < valid_to GROUP BY grp, timestamp`
    return seconds(() => this.#session.queryAsync(query))
  }

  numbers(query: string): number[] {
    return this.#session.query(query, 'TSV').trim().split(/\s/).map(Number)
  }

  close(): void {
    this.#session.close()
  }
}
