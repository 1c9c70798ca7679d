import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import { until } from './cluster.ts'

/** Temporal gives an activity to another worker after ten seconds without a heartbeat. */
const PAUSE_MS = 14_000
const TABLES = ['reading_blocks', 'staged_writes', 'runs', 'tags', 'run_targets', 'annotations', 'changes', 'files']

async function dropReplies({ clickhouse }, matching, count) {
  await clickhouse.faults({ dropReplies: count, matching })
  await until(async () => (await clickhouse.faults()).dropReplies === 0)
}

/** Each waits until it has something to hit, and returns once it has hit. `chance` is a seeded whole number. */
const FAULTS = {
  async 'kill a worker'(cluster) {
    const worker = await until(() => cluster.busyWorker().catch(() => undefined))
    await worker.kill()
    await worker.start()
  },
  async 'pause a worker'(cluster) {
    const { child } = await until(() => cluster.busyWorker().catch(() => undefined))
    child.kill('SIGSTOP')
    await sleep(PAUSE_MS)
    child.kill('SIGCONT')
  },
  async 'kill the sandbox'(cluster) {
    await until(async () => {
      const worker = await cluster.busyWorker().catch(() => undefined)
      const pids = worker ? await cluster.sandboxPids(worker) : []
      return pids.filter(killIfAlive).length > 0
    })
  },
  async 'kill the API'({ api }) {
    await api.kill()
    await api.start()
  },
  async 'kill Temporal'(cluster) {
    process.kill(cluster.temporalPid, 'SIGKILL')
    await until(() => cluster.client.workflow.count().catch(() => undefined))
  },
  'drop replies to any write': (cluster, chance) => dropReplies(cluster, '', 3 + (chance % 5)),
  'drop a reply to readings': (cluster) => dropReplies(cluster, 'INTO reading_blocks ', 1),
  'drop a reply to one table': (cluster, chance) => dropReplies(cluster, `INTO ${TABLES[chance % TABLES.length]} `, 1),
}

function killIfAlive(pid) {
  try {
    return process.kill(pid, 'SIGKILL')
  } catch {
    return false
  }
}

/** Every fault once in each of `rounds`, in an order and after delays that follow from `seed`. */
export function planFaults(seed, rounds) {
  const names = Object.keys(FAULTS)
  const order = fc.shuffledSubarray(names, { minLength: names.length })
  const steps = fc.sample(order, { seed, numRuns: rounds, unbiased: true }).flat()
  const chances = fc.sample(fc.nat(2999), { seed, numRuns: steps.length, unbiased: true })
  return steps.map((name, index) => ({ name, chance: chances[index] }))
}

/** Faults of processes strike one after another, and so do those of ClickHouse; the two kinds overlap. */
export async function strike(cluster, plan) {
  const lane = async (isReply) => {
    for (const { name, chance } of plan.filter((step) => step.name.startsWith('drop') === isReply)) {
      await sleep(chance)
      await FAULTS[name](cluster, chance)
    }
  }
  await Promise.all([lane(true), lane(false)])
}
