import { randomUUID } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { Client, Connection } from '@temporalio/client'
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker'
import { path } from '../../client/client.ts'
import { assertEqual, type Row, race, seconds, timeRow } from '../measure.ts'
import type { Product } from '../product.ts'
import { type Arena, exported, meterTotals } from './load.ts'
import { checkFindings, checkReadings } from './sample.ts'

const SCALE_RULE = `import { AbstractRule, RuleResult } from 'meterloom/rules'

export class ScaleReadings extends AbstractRule {
  apply({ factor }: { factor: number }) {
    const scaled = this.dataframe.get(this.sourceColumn).map((value) => value * factor)
    this.storeTimeseries(scaled, this.destinationColumn)
    return new RuleResult({ result: scaled })
  }
}`

const RULES = {
  validate: ['gap_check', 'negative_check', 'spike_check', 'linear_interpolation', 'store'].map((rule) => ({ rule })),
  scale: [{ rule: 'scale_readings', params: { factor: 1.5 } }],
}

const FLEET = { filter: 'grid.active = true' }
const SMALLEST_ROUNDS = 21

/** A flow that writes to a channel of its own, whose id it shares. */
async function defineFlow({ client }: Product, job: keyof typeof RULES): Promise<string> {
  const id = `${job}_${randomUUID().slice(0, 8)}`
  await client.send('PUT', '/v1/rules/scale_readings', { body: { source: SCALE_RULE } })
  await client.send('PUT', path`/v1/channels/${id}`, { body: { unit: 'kWh' } })
  await client.send('PUT', path`/v1/flows/${id}`, {
    body: { sequences: [{ source: 'raw', destination: id, rules: RULES[job] }] },
  })
  return id
}

export async function timeFleetFlow(
  product: Product,
  job: keyof typeof RULES,
): Promise<{ time: number; channel: string }> {
  const channel = await defineFlow(product, job)
  return { channel, time: await product.time(() => product.run(path`/v1/flows/${channel}/runs`, { body: FLEET })) }
}

async function againstPandas(arena: Arena, job: keyof typeof RULES): Promise<[number, number]> {
  const { product, python } = arena
  const { time, channel } = await timeFleetFlow(product, job)
  const pandas = await python.time('pandas_flow', job)
  assertEqual(
    'pandas',
    await meterTotals(product, channel),
    await python.numbers('SELECT sum(value) FROM results GROUP BY meter ORDER BY meter'),
  )
  await checkReadings(arena, channel, 'results')
  return [time, pandas]
}

export async function benchValidation(arena: Arena): Promise<Row[]> {
  const [ours, pandas] = await againstPandas(arena, 'validate')
  await checkFindings(arena)
  const fill = await arena.python.time('duckdb_fill')
  const [differing] = await arena.python.numbers(
    'SELECT count(*) FROM results LEFT JOIN filled USING (meter, ts) WHERE NOT coalesce(abs(results.value - filled.value) < 1e-9, false)',
  )
  assertEqual('DuckDB fill', [differing ?? 1], [0])
  const job = 'Check, interpolate and store the fleet'
  return [timeRow(job, ours, 'pandas loop', pandas, 0.2), timeRow(job, ours, 'DuckDB fill alone', fill)]
}

export async function benchOwnRule(arena: Arena): Promise<Row[]> {
  const [ours, pandas] = await againstPandas(arena, 'scale')
  return [timeRow("A user's rule on the fleet", ours, 'pandas loop', pandas, 0.2)]
}

/** The peer has a worker of its own, on the product's Temporal server. */
export async function benchSmallestFlow({ product, fleet }: Arena): Promise<Row[]> {
  Runtime.install({ logger: new DefaultLogger('ERROR'), shutdownSignals: [] })
  const address = product.temporalAddress
  const [native, connection] = await Promise.all([
    NativeConnection.connect({ address }),
    Connection.connect({ address }),
  ])
  const workflowsPath = fileURLToPath(new URL('../peers/bare-workflow.js', import.meta.url))
  const worker = await Worker.create({
    connection: native,
    taskQueue: 'bare',
    workflowsPath,
    activities: { nothing: async () => undefined },
  })
  const { workflow } = new Client({ connection })
  const flow = await defineFlow(product, 'scale')
  const meter = fleet.idOf(1)
  const body = { datasourceIds: [meter], startDatetime: '2025-01-01', endDatetime: '2025-01-02' }
  const [ours = 0, bare = 0] = await worker.runUntil(
    race(SMALLEST_ROUNDS, [
      () => product.time(() => product.run(path`/v1/flows/${flow}/runs`, { body })),
      () => seconds(() => workflow.execute('bare', { taskQueue: 'bare', workflowId: randomUUID() })),
    ]),
  )
  await Promise.all([native.close(), connection.close()])
  const day = await exported(product, { datasource: meter, channel: 'raw', end: body.endDatetime })
  assertEqual(
    'The smallest flow',
    await exported(product, { datasource: meter, channel: flow }),
    day.map((value) => value * 1.5),
  )
  return [timeRow('The smallest flow, on one meter', ours, 'bare workflow, two activities', bare, 2.5)]
}
