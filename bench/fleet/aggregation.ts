import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { path } from '../../client/client.ts'
import { LIVE } from '../../domain/aggregation/live-signal.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { assertEqual, limitRow, median, quantile, type Row, race, seconds, timeRow } from '../measure.ts'
import type { Product } from '../product.ts'
import { type Fleet, SLOTS_PER_DAY, START, STEP } from './fleet.ts'
import type { Arena } from './load.ts'

/** Longer than the debounce, the run, and the round that then looks at what the run wrote. */
const LIVE_POLL_MS = 3500

const runListSchema = z.object({ items: z.array(z.object({ id: z.string() })) })
const endSchema = z.object({ endedAt: z.string() })

async function valuesOf(product: Product, id: string, channel: string, query = {}): Promise<number[]> {
  return (await product.readings(id, channel, query)).map(({ value }) => value)
}

/** An aggregation into groups that do not exist yet, so that every point of the result has to be written. */
export class GroupBy {
  readonly #product: Product
  readonly #channel: string
  #prefix = ''

  constructor(product: Product, channel = 'raw') {
    this.#product = product
    this.#channel = channel
  }

  time(more: object = {}): Promise<number> {
    return this.#product.time(() => this.run(more))
  }

  async run(more: object = {}): Promise<void> {
    this.#prefix = randomUUID().slice(0, 8)
    const body = {
      vds_filter: 'grid.active = true',
      group_by: 'grid.group',
      channel_list: this.#channel,
      vds_id_template: `${this.#prefix}-{0}`,
      ...more,
    }
    await this.#product.run('/v1/aggregations', { body })
  }

  /** The points of the last result, in order of group and time. */
  async sums(fleet: Fleet): Promise<number[]> {
    const groups: number[][] = []
    for (let group = 0; group < fleet.groups; group++)
      groups.push(await valuesOf(this.#product, `${this.#prefix}-${group}`, this.#channel))
    return groups.flat()
  }
}

/** The same sums in a plain loop. `roundOf` says which round of corrections a meter's slot is at. */
export function naiveSums(
  fleet: Fleet,
  roundOf: (meter: number, slot: number) => number = () => 0,
  slots = fleet.slots,
): number[] {
  const sums = new Float64Array(fleet.groups * slots)
  for (let meter = 0; meter < fleet.meters; meter++) {
    const values = fleet.wattHours(meter)
    for (const { group, from, to } of fleet.memberships(meter)) {
      for (let slot = from; slot < Math.min(to, slots); slot++) {
        sums[group * slots + slot] =
          (sums[group * slots + slot] ?? 0) + ((values[slot] ?? 0) + roundOf(meter, slot) || 0)
      }
    }
  }
  return Array.from(sums, (wattHours) => wattHours / 1000)
}

export async function benchAggregation({ fleet, product, python, rows, rounds }: Arena): Promise<Row[]> {
  const job = new GroupBy(product)
  const [ours = 0, duckdb = 0, polars = 0, clickhouse = 0] = await race(rounds, [
    () => job.time(),
    () => python.time('duckdb_groups'),
    () => python.time('polars_groups'),
    () => rows.groups(),
  ])
  const sums = await job.sums(fleet)
  assertEqual('DuckDB', sums, await python.numbers('SELECT value FROM sums ORDER BY grp, ts'))
  assertEqual('Polars', sums, z.array(z.number()).parse(await python.call('polars_sums')))
  assertEqual('ClickHouse', sums, rows.numbers('SELECT value FROM sums ORDER BY grp, timestamp'))
  const peers = { 'DuckDB range join': duckdb, Polars: polars, 'ClickHouse rows, FINAL': clickhouse }
  return Object.entries(peers).map(([peer, theirs]) => timeRow('Group-by aggregation', ours, peer, theirs, 1))
}

/** Adds `round` watt-hours to one meter's first day, and times that and the run that follows, less the debounce. */
async function correctLive(product: Product, fleet: Fleet, meter: number, round: number): Promise<number> {
  const { client } = product
  const newest = async (): Promise<string> =>
    (await client.call(runListSchema, 'GET', '/v1/runs', { query: { limit: 1 } })).items[0]?.id ?? ''
  const before = await newest()
  const day = [...fleet.wattHours(meter, round).subarray(0, SLOTS_PER_DAY).entries()].filter(
    ([, value]) => !Number.isNaN(value),
  )
  const readings = day.map(([slot, value]) => ({ time: formatInstant(START + slot * STEP), value: value / 1000 }))
  const sent = Date.now()
  await client.send('POST', path`/v1/datasources/${fleet.idOf(meter)}/channels/raw/readings`, {
    body: { interval: 'PT15M', readings },
  })
  // Asking seldom keeps the benchmark off the cores that it is measuring.
  do await sleep(LIVE_POLL_MS)
  while ((await newest()) === before)
  const { endedAt } = endSchema.parse(await product.awaitRun(await newest()))
  return (Date.parse(endedAt) - sent - LIVE.debounceMs) / 1000
}

/** The median time that a live aggregation takes over one corrected meter-day. It leaves the readings as they were. */
export async function timeLive(product: Product, fleet: Fleet, rounds: number): Promise<number> {
  const job = new GroupBy(product)
  await job.time({ live: true })
  const times: number[] = []
  for (let round = 1; round <= rounds; round++) times.push(await correctLive(product, fleet, 7, round))
  assertEqual(
    'The live aggregate',
    await job.sums(fleet),
    naiveSums(fleet, (meter, slot) => (meter === 7 && slot < SLOTS_PER_DAY ? rounds : 0)),
  )
  await correctLive(product, fleet, 7, 0)
  const aggregations = await product.client.list(z.object({ id: z.string(), live: z.boolean() }), '/v1/aggregations')
  for (const { id } of aggregations.filter(({ live }) => live))
    await product.client.send('DELETE', path`/v1/aggregations/${id}`)
  return median(times)
}

export async function benchLive({ product, python, fleet, rounds }: Arena): Promise<Row[]> {
  const [duckdb = 0] = await race(rounds, [() => python.time('duckdb_groups')])
  return [
    timeRow('One corrected meter-day, live', await timeLive(product, fleet, rounds), 'DuckDB range join', duckdb, 0.5),
  ]
}

/** Reads one meter-month after another for as long as aggregations run. */
export async function benchReads({ product, fleet, rounds }: Arena): Promise<Row[]> {
  const month = { start: formatInstant(START), end: formatInstant(START + fleet.slots * STEP) }
  let running = true
  const aggregations = race(rounds, [() => seconds(() => new GroupBy(product).run())]).finally(() => {
    running = false
  })
  const times: number[] = []
  for (let meter = 0; running; meter = (meter + 137) % fleet.meters) {
    let values: number[] = []
    times.push(
      await seconds(async () => {
        values = await valuesOf(product, fleet.idOf(meter), 'raw', month)
      }),
    )
    assertEqual(
      'A meter-month',
      values,
      fleet
        .wattHours(meter)
        .filter((value) => !Number.isNaN(value))
        .map((value) => value / 1000),
    )
  }
  await aggregations
  return [limitRow('Read a meter-month beside an aggregation, p95', quantile(times, 0.95) * 1000, 'ms', 50)]
}
