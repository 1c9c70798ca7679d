import { afterAll, beforeAll, expect, it } from 'vitest'
import { eventually } from '../support/api.ts'
import { Cluster, until } from './cluster.ts'
import { planFaults, strike } from './faults.ts'
import { expectedValues, PatientApi, readStored, readValues, runWorkload } from './workload.ts'

const SEED = Number(process.env.CHAOS_SEED || 1)
const ROUNDS = Number(process.env.CHAOS_ROUNDS || 4)

const cluster = new Cluster()
const { clickhouse } = cluster
let clean

beforeAll(async () => {
  await cluster.start()
  const api = new PatientApi(cluster.api)
  await runWorkload(api)
  await eventually(() => readValues(clickhouse, api)).toEqual(expectedValues())
  clean = await readStored(clickhouse, api)
})
afterAll(() => cluster.remove())

async function settle() {
  const query = "ExecutionStatus = 'Running' AND WorkflowType != 'upkeep'"
  await until(async () => (await cluster.client.workflow.count(query)).count === 0)
}

async function expectCleanResult(api) {
  await settle()
  expect(await readStored(clickhouse, api)).toEqual(clean)
}

it(`stores what a clean run stores, whatever fails (CHAOS_SEED=${SEED})`, { timeout: ROUNDS * 600_000 }, async () => {
  for (const [name, rows] of Object.entries(clean)) expect(rows.length, name).toBeGreaterThan(0)
  const plan = planFaults(SEED, ROUNDS)
  const namespaces = []
  let striking = true
  const work = async () => {
    while (striking) {
      namespaces.push(new PatientApi(cluster.api))
      await runWorkload(namespaces.at(-1))
    }
  }
  await Promise.all([
    work(),
    strike(cluster, plan).finally(() => {
      striking = false
    }),
  ])
  const { dropped } = await clickhouse.faults()
  console.log(`${plan.length} faults, with ${dropped} dropped replies, hit ${namespaces.length} runs of the workload`)

  for (const api of namespaces) {
    // It is the upkeep that finds a write whose notice to live aggregations was lost.
    await eventually(() => cluster.hurryUpkeep().then(() => readValues(clickhouse, api))).toEqual(expectedValues())
    await expectCleanResult(api)
  }
  await eventually(() => cluster.stages()).toEqual([])
  expect(cluster.log.filter(({ msg }) => msg === 'A request failed')).toEqual([])
})

it('notices when idempotency is taken out', async () => {
  const hook = new URL('without-idempotency.mjs', import.meta.url)
  await Promise.all(cluster.workers.map((worker) => worker.kill()))
  const [worker] = cluster.workers
  worker.env.NODE_OPTIONS = `--import=${hook}`
  await worker.start()
  const firstMeter = async (api) => (await readValues(clickhouse, api)).m1

  const undisturbed = new PatientApi(cluster.api)
  await runWorkload(undisturbed)
  expect(await firstMeter(undisturbed)).toEqual(expectedValues().m1)

  // Only flows write annotations.
  const api = new PatientApi(cluster.api)
  await clickhouse.faults({ dropReplies: 2, matching: 'INTO annotations ' })
  await runWorkload(api)
  await expect(expectCleanResult(api)).rejects.toThrow(/to deeply equal/)
  const [values, expected] = [await readValues(clickhouse, api), expectedValues()]
  expect(Object.keys(values).filter((id) => /^m/.test(id) && values[id][0] > expected[id][0])).not.toEqual([])
})
