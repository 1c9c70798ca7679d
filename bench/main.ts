import { existsSync } from 'node:fs'
import { mkdir, mkdtemp, rm } from 'node:fs/promises'
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os'
import { join } from 'node:path'
import { Command } from 'commander'
import { formatTable } from '../cli/table.ts'
import { compareWithNodeRed } from './events/compare.ts'
import { benchAggregation, benchLive, benchReads } from './fleet/aggregation.ts'
import { Fleet } from './fleet/fleet.ts'
import { benchOwnRule, benchSmallestFlow, benchValidation } from './fleet/flows.ts'
import { benchDisk, benchGrowth } from './fleet/growth.ts'
import { benchCorrections, benchTrickle } from './fleet/history.ts'
import { type Arena, loadFleet } from './fleet/load.ts'
import { type Row, timeRow } from './measure.ts'
import { RowPerReading } from './peers/clickhouse.ts'
import { PythonPeers } from './peers/python.ts'
import { Product } from './product.ts'

/** In the order in which they run: the last two change the fleet's readings. */
const FLEET_JOBS: Record<string, (arena: Arena) => Promise<Row[]>> = {
  aggregation: benchAggregation,
  live: benchLive,
  reads: benchReads,
  smallest: benchSmallestFlow,
  validation: benchValidation,
  rule: benchOwnRule,
  corrections: benchCorrections,
  trickle: benchTrickle,
}

const CHANGING_JOBS = ['corrections', 'trickle']
const ON_FLEET = ['ingestion', 'disk', ...Object.keys(FLEET_JOBS)]
const JOBS = [...ON_FLEET, 'growth', 'events']

const command = new Command('npm run bench --')
  .argument('[jobs...]', `any of ${JOBS.join(', ')} (default: all)`)
  .option('--meters <count>', 'the size of the fleet, a multiple of 1000', Number, 10_000)
  .option('--rounds <count>', 'how often a short job is timed', Number, 9)
  .option('--keep <dir>', 'keep the loaded fleet here, and use it again if it is there')
  .parse()
const { meters, rounds, keep } = command.opts<{ meters: number; rounds: number; keep?: string }>()
const wanted = command.args.length > 0 ? command.args : JOBS
for (const job of wanted) if (!JOBS.includes(job)) command.error(`There is no job "${job}"`)
const isLoaded = (folder: string): boolean => existsSync(join(folder, 'members.csv'))
if (keep && wanted.some((job) => CHANGING_JOBS.includes(job)))
  command.error(`--keep cannot go with ${CHANGING_JOBS.join(' or ')}, which change the fleet; name the jobs to run`)
if (keep && isLoaded(keep) && wanted.includes('ingestion')) command.error(`ingestion: ${keep} is loaded already`)

const report: Row[] = []

async function record(name: string, job: () => Promise<Row[]>): Promise<void> {
  console.error(`Running: ${name}`)
  const rows = await job()
  for (const { job, ours, peer, theirs } of rows) console.error(`  ${job}: ${ours}${peer && `; ${peer}: ${theirs}`}`)
  report.push(...rows)
}

async function runOnFleet(folder: string): Promise<void> {
  const data = join(folder, 'data')
  const open = async (): Promise<Arena> => {
    const peers = { python: new PythonPeers(folder), rows: new RowPerReading(folder) }
    return { fleet: new Fleet({ meters, days: 31 }), folder, rounds, product: await Product.start(data), ...peers }
  }
  const within = async (work: (arena: Arena) => Promise<void>): Promise<void> => {
    const arena = await open()
    await work(arena).finally(async () => {
      arena.python.close()
      arena.rows.close()
      await arena.product.stop()
    })
  }
  if (!isLoaded(folder)) await within((arena) => record('ingestion', () => loadFleet(arena)))
  if (wanted.includes('disk')) await record('disk', () => benchDisk(data))
  await within(async (arena) => {
    for (const [name, job] of Object.entries(FLEET_JOBS))
      if (wanted.includes(name)) await record(name, () => job(arena))
  })
}

async function benchEvents(): Promise<Row[]> {
  const { messages, meterloom, nodeRed, peer } = await compareWithNodeRed()
  return [timeRow(`Convert ${messages} QoS 1 messages`, messages / meterloom, peer, messages / nodeRed, 2)]
}

const scratch = await mkdtemp(join(tmpdir(), 'meterloom-bench-'))
try {
  if (keep) await mkdir(keep, { recursive: true })
  if (wanted.some((job) => ON_FLEET.includes(job))) await runOnFleet(keep ?? scratch)
  if (wanted.includes('growth')) await record('growth', () => benchGrowth(meters, scratch))
  if (wanted.includes('events')) await record('events', benchEvents)
} finally {
  await rm(scratch, { recursive: true, force: true })
}

console.log(
  `\n${availableParallelism()} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}, ${meters} meters\n`,
)
console.log(
  formatTable(
    ['job', 'Meterloom', 'beside', 'which took', 'ratio', 'target'],
    report.map(({ job, ours, peer, theirs, ratio, target }) => [job, ours, peer, theirs, ratio, target]),
  ),
)
