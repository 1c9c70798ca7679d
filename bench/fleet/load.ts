import { createReadStream } from 'node:fs'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { formatInstant } from '../../domain/time/instants.ts'
import { assertEqual, median, type Row, timeRow } from '../measure.ts'
import type { RowPerReading } from '../peers/clickhouse.ts'
import type { PythonPeers } from '../peers/python.ts'
import type { Product } from '../product.ts'
import { type Fleet, START, STEP } from './fleet.ts'
import { checkReadings } from './sample.ts'

/** The product and its peers, on the same fleet. */
export interface Arena {
  fleet: Fleet
  folder: string
  rounds: number
  product: Product
  python: PythonPeers
  rows: RowPerReading
}

const METERS_PER_REQUEST = 10_000

const timeOf = (slot: number): string => formatInstant(START + slot * STEP)

export async function ingest(product: Product, content: string | Iterable<string>): Promise<void> {
  const body =
    typeof content === 'string' ? createReadStream(content, { highWaterMark: 1 << 20 }) : Readable.from(content)
  await product.run('/v1/files', { query: { name: 'readings.csv', interval: 'PT15M' }, body })
}

export async function createMeters({ client }: Product, fleet: Fleet): Promise<void> {
  await client.send('PUT', '/v1/channels/raw', { body: { unit: 'kWh' } })
  for (let first = 0; first < fleet.meters; first += METERS_PER_REQUEST) {
    const items = Array.from({ length: Math.min(METERS_PER_REQUEST, fleet.meters - first) }, (_, offset) => ({
      id: fleet.idOf(first + offset),
      tags: fleet
        .memberships(first + offset)
        .map(({ group, from }) => ({ tag: 'grid', validFrom: timeOf(from), properties: { active: true, group } })),
    }))
    await client.send('POST', '/v1/datasources', { body: { items } })
  }
}

/** One column of an export of `channel`, in order of datasource and time. */
export async function exported({ client }: Product, query: Record<string, string>): Promise<number[]> {
  const [header = '', ...lines] = (await text(await client.open('GET', '/v1/export', { query }))).trim().split(/\r?\n/)
  const column = header.split(',').indexOf('value')
  return lines.map((line) => Number(line.split(',')[column]))
}

/** Each meter's total of `channel`. */
export function meterTotals(product: Product, channel: string): Promise<number[]> {
  return exported(product, { filter: 'grid.active = true', channel, bucket: 'P1Y' })
}

/** Loads the fleet everywhere, which is also the benchmark of ingestion. */
export async function loadFleet(arena: Arena): Promise<Row[]> {
  const { fleet, folder, product, python, rows } = arena
  await createMeters(product, fleet)
  const [ours, duckdb, clickhouse]: [number[], number[], number[]] = [[], [], []]
  for (const path of await fleet.writeFiles(folder)) {
    ours.push(await product.time(() => ingest(product, path)))
    duckdb.push(await python.time('load_file', path))
    clickhouse.push(await rows.loadFile(path))
  }
  const members = Array.from({ length: fleet.meters }, (_, meter) => fleet.memberships(meter)).flat()
  const lines = members.map(({ meter, group, from, to }) =>
    [meter, group, timeOf(from).slice(0, 19), timeOf(to).slice(0, 19)].join(','),
  )
  const path = join(folder, 'members.csv')
  await writeFile(path, ['meter,grp,valid_from,valid_to', ...lines].join('\n'))
  await Promise.all([python.call('load_members', path), rows.loadMembers(path)])

  const totals = await meterTotals(product, 'raw')
  assertEqual(
    'DuckDB import',
    totals,
    await python.numbers('SELECT sum(value) FROM readings GROUP BY meter ORDER BY meter'),
  )
  assertEqual(
    'ClickHouse import',
    totals,
    rows.numbers('SELECT sum(value) FROM readings GROUP BY datasource ORDER BY datasource'),
  )
  await checkReadings(arena, 'raw', 'readings')
  const job = 'Ingest a CSV of 3 M rows'
  return [
    timeRow(job, median(ours), 'DuckDB read_csv', median(duckdb), 2.5),
    timeRow(job, median(ours), 'ClickHouse import', median(clickhouse), 2.5),
  ]
}
