import { join } from 'node:path'
import { Readable } from 'node:stream'
import type { Command } from 'commander'
import { z } from 'zod'
import { Client, path } from '../../client/client.ts'
import { fileReportSchema } from '../../domain/ingestion/report.ts'
import { freePort } from '../../worker/ports.ts'
import { DEFAULT_PORT } from '../../worker/settings.ts'
import { applyEntries } from '../definitions/apply.ts'
import { readDocument } from '../definitions/documents.ts'
import { readProject } from '../definitions/project.ts'
import { EXAMPLES } from '../examples.ts'
import { completeRun, type RunReport, startRun } from '../follow-run.ts'
import { describeServer, type ServeFlags, settingsOf, withServeFlags, withServer } from '../serve.ts'
import { counted, formatTable } from '../table.ts'
import { METERS, metersCsv, readingsCsv } from './fleet.ts'

const readingsSchema = z.object({ readings: z.array(z.object({ value: z.number(), quality: z.string() })) })

async function step<Result>(
  title: string,
  work: () => Promise<Result>,
  describe: (result: Result) => string,
): Promise<Result> {
  const start = performance.now()
  console.log(title)
  const result = await work()
  console.log(`   ${describe(result)} (${((performance.now() - start) / 1000).toFixed(1)} s)`)
  return result
}

async function ingest(client: Client, transformation: string, lines: Iterable<string>): Promise<RunReport> {
  const query = { transformation, name: `${transformation}.csv` }
  return completeRun(client, await startRun(client, '/v1/files', { query, body: Readable.from(lines) }))
}

async function describeGroup(client: Client, id: string): Promise<string[]> {
  const read = async (channel: string): Promise<z.infer<typeof readingsSchema>['readings']> =>
    (await client.call(readingsSchema, 'GET', path`/v1/datasources/${id}/channels/${channel}/readings`)).readings
  const [raw, clean, counts, days] = await Promise.all([
    read('raw'),
    read('clean'),
    read('DATASOURCE_COUNT'),
    read('daily'),
  ])
  const total = (readings: typeof raw): string => readings.reduce((sum, { value }) => sum + value, 0).toFixed(3)
  const marked = (wanted: string): string => String(clean.filter(({ quality }) => quality === wanted).length)
  return [
    id,
    `${counts[0]?.value} to ${counts.at(-1)?.value}`,
    total(raw),
    total(clean),
    marked('estimated'),
    marked('incomplete'),
    String(days.length),
  ]
}

async function runExample(client: Client): Promise<void> {
  const { entries } = await readProject(EXAMPLES)
  await step(
    '1. Apply the example project',
    () => applyEntries(client, entries),
    () => counted(entries.length, 'definition'),
  )
  await step(
    '2. Ingest master data',
    () => ingest(client, 'fleet_meters', metersCsv()),
    () => `${METERS} meters, some of which change district`,
  )
  await step(
    '3. Ingest a month of readings, then check and fill them',
    () => ingest(client, 'fleet_readings', readingsCsv()),
    ({ result }) => counted(fileReportSchema.parse(result).readingCount, 'reading'),
  )
  const body = await readDocument(join(EXAMPLES, 'aggregations/districts.yaml'))
  const { result } = await step(
    '4. Sum them by district, then run a flow on each sum',
    async () => completeRun(client, await startRun(client, '/v1/aggregations', { body })),
    (run) => `${run.result?.groups} groups`,
  )
  const rows = await Promise.all(
    z
      .array(z.string())
      .parse(result?.datasourceIds)
      .map((id) => describeGroup(client, id)),
  )
  console.log(
    `\n${formatTable(['group', 'meters', 'raw kWh', 'clean kWh', 'estimated', 'incomplete', 'days'], rows)}\n`,
  )
}

export function addDemo(program: Command): void {
  withServeFlags(
    program
      .command('demo')
      .description('serve, and run the example project on a made-up fleet (data in .meterloom/demo)'),
  )
    .option('--exit', 'stop once it has run')
    .action(async (flags: ServeFlags & { exit?: boolean }) => {
      const port = String(await freePort(DEFAULT_PORT))
      const settings = settingsOf(flags, {
        METERLOOM_DATA: '.meterloom/demo',
        METERLOOM_PORT: port,
        METERLOOM_LOG_LEVEL: 'warn',
      })
      console.log('Starting Temporal and ClickHouse')
      await withServer({ role: 'serve', settings }, async (server, interrupted) => {
        const client = new Client({
          url: server.api?.url ?? '',
          key: server.api?.adminKey ?? '',
          namespace: process.env.METERLOOM_NAMESPACE || undefined,
        })
        const show = async (): Promise<void> => {
          await runExample(client)
          console.log(describeServer(server, settings))
          if (flags.exit) return
          console.log('\nThe server keeps running. Stop it with Ctrl-C.')
          await interrupted
        }
        await Promise.race([show(), interrupted])
      })
    })
}
