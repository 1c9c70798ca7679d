import { mkdir, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { z } from 'zod'
import { openDatabase } from '../../clickhouse/connection/open.ts'
import { assertEqual, limitRow, type Row, race, timeRow } from '../measure.ts'
import { Product } from '../product.ts'
import { GroupBy, naiveSums, timeLive } from './aggregation.ts'
import { Fleet } from './fleet.ts'
import { timeFleetFlow } from './flows.ts'
import { createMeters, ingest, meterTotals } from './load.ts'

const DAYS = 7
const ROUNDS = 9
const GROUP_SIZE = 100

interface Cost {
  time: number
  memory: number
}

interface Costs {
  ingestion: Cost
  aggregation: Cost
  flow: Cost
  /** In a fixed number of groups, which grow with the fleet. */
  live: number
  /** In groups of a fixed size. */
  liveRegrouped: number
}

/** Runs `work` on a server that has just started, so that the peak memory is that of the work. */
async function onFreshServer<Result>(data: string, work: (product: Product) => Promise<Result>): Promise<Result> {
  const product = await Product.start(data)
  return work(product).finally(() => product.stop())
}

async function measure(meters: number, folder: string): Promise<Costs> {
  const fleet = new Fleet({ meters, days: DAYS })
  const data = join(folder, 'data')
  await mkdir(folder)
  await onFreshServer(data, (product) => createMeters(product, fleet))
  const files = await fleet.writeFiles(folder)
  const ingestion = await onFreshServer(data, async (product) => {
    const time = await product.time(async () => {
      for (const path of files) await ingest(product, path)
    })
    return { time, memory: product.peakMemory() }
  })
  const { live, ...aggregation } = await onFreshServer(data, async (product) => {
    const job = new GroupBy(product)
    const [time = 0] = await race(ROUNDS, [() => job.time()])
    const memory = product.peakMemory()
    assertEqual('The sums', await job.sums(fleet), naiveSums(fleet))
    return { time, memory, live: await timeLive(product, fleet, ROUNDS) }
  })
  const flow = await onFreshServer(data, async (product) => {
    const { time, channel } = await timeFleetFlow(product, 'scale')
    const memory = product.peakMemory()
    const expected = Array.from(
      { length: meters },
      (_, meter) => fleet.wattHours(meter).reduce((sum, value) => sum + (value || 0), 0) * 0.0015,
    )
    assertEqual('The scaled readings', await meterTotals(product, channel), expected)
    return { time, memory }
  })
  const liveRegrouped = await onFreshServer(data, async (product) => {
    const regrouped = new Fleet({ meters, days: DAYS, groups: meters / GROUP_SIZE })
    await createMeters(product, regrouped)
    return timeLive(product, regrouped, ROUNDS)
  })
  await rm(folder, { recursive: true })
  return { ingestion, aggregation, flow, live, liveRegrouped }
}

/** Ten times the meters, over a week. */
export async function benchGrowth(meters: number, folder: string): Promise<Row[]> {
  const base = await measure(meters, join(folder, 'base'))
  const large = await measure(meters * 10, join(folder, 'large'))
  const peer = `${meters} meters`
  const rowsOf = (job: string, big: Cost, small: Cost): Row[] => [
    timeRow(`Ten times the fleet: ${job}`, big.time, peer, small.time, 12),
    {
      ...timeRow(`Ten times the fleet: ${job}, peak memory`, big.memory, peer, small.memory, 2),
      ours: `${big.memory.toFixed()} MB`,
      theirs: `${small.memory.toFixed()} MB`,
    },
  ]
  return [
    ...rowsOf('ingestion', large.ingestion, base.ingestion),
    ...rowsOf('aggregation', large.aggregation, base.aggregation),
    ...rowsOf("a user's rule", large.flow, base.flow),
    timeRow('Ten times the fleet, in groups of the same size: live', large.liveRegrouped, peer, base.liveRegrouped, 1),
    timeRow('Ten times the fleet, in groups ten times as large: live', large.live, peer, base.live),
  ]
}

/** The bytes of the readings, and of the files that they came in, over their number. The server must have stopped. */
export async function benchDisk(data: string): Promise<Row[]> {
  const db = await openDatabase({ folder: join(data, 'clickhouse') })
  const [row] = await db.rows(
    z.object({ blocks: z.number(), files: z.number() }),
    `WITH (SELECT sum(slots - countEqual(qualities, 4)) FROM reading_blocks) AS readings
     SELECT sumIf(bytes_on_disk, table = 'reading_blocks') / readings AS blocks,
            sumIf(bytes_on_disk, table = 'file_chunks') / readings AS files
     FROM system.parts WHERE active`,
  )
  await db.close()
  return [
    limitRow('Disk per reading', row?.blocks ?? Number.NaN, 'bytes', 4),
    limitRow('Disk per reading for the uploaded files, until they are deleted', row?.files ?? Number.NaN, 'bytes'),
  ]
}
