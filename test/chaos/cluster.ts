import { execFile } from 'node:child_process'
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { Client, Connection } from '@temporalio/client'
import { pino } from 'pino'
import { vi } from 'vitest'
import { findTemporal } from '../../worker/temporal/binary.ts'
import { EmbeddedTemporal } from '../../worker/temporal/embedded.ts'
import { ClickHouseServer } from '../support/clickhouse-server.ts'
import { Server, tempFolder } from '../support/process.ts'

/** Gives the first truthy result of `look`. */
export const until = (look) => vi.waitUntil(look, { timeout: 300_000, interval: 200 })

/** One `api` and some `worker` processes, each with its own folder, on one Temporal and one CLICKHOUSE_URL. */
export class Cluster {
  clickhouse = new ClickHouseServer()
  workers = []
  #folder = tempFolder()

  async startServices() {
    const binary = await findTemporal(process.env.METERLOOM_TEMPORAL_BINARY, console.error)
    this.temporal = new EmbeddedTemporal({ binary, folder: this.#folder, log: pino({ level: 'silent' }) })
    await Promise.all([this.temporal.start(), this.clickhouse.start()])
  }

  async start({ workers = 2, env = {} } = {}) {
    await this.startServices()
    this.env = { CLICKHOUSE_URL: this.clickhouse.url, TEMPORAL_ADDRESS: this.temporal.address, ...env }
    this.api = new Server({ command: 'api', env: this.env })
    this.workers = Array.from({ length: workers }, () => new Server({ command: 'worker', env: this.env }))
    await Promise.all(this.processes.map((each) => each.start()))
    this.client = new Client({ connection: await Connection.connect({ address: this.temporal.address }) })
    return this
  }

  get processes() {
    return this.api ? [this.api, ...this.workers] : []
  }

  /** It is started again at once, on the same port and database. */
  get temporalPid() {
    return JSON.parse(readFileSync(join(this.#folder, 'process.json'), 'utf8')).pid
  }

  /** The worker that Temporal knows to be inside an activity of a run, if one is. */
  async busyWorker() {
    const query = "ExecutionStatus = 'Running' AND WorkflowType != 'upkeep'"
    for await (const { workflowId } of this.client.workflow.list({ query })) {
      const { raw } = await this.client.workflow.getHandle(workflowId).describe()
      const pids = raw.pendingActivities.map(({ lastWorkerIdentity }) => Number.parseInt(lastWorkerIdentity, 10))
      const busy = this.workers.find(({ child }) => pids.includes(child.pid))
      if (busy) return busy
    }
  }

  /** Its rule processes, their watchdogs and its compiler. */
  async sandboxPids(worker) {
    const { stdout } = await promisify(execFile)('ps', ['-A', '-o', 'pid=,ppid='])
    const pairs = stdout.split('\n').map((line) => line.trim().split(/\s+/).map(Number))
    return pairs.filter(([, parent]) => parent === worker.child.pid).map(([pid]) => pid)
  }

  hurryUpkeep() {
    return this.client.workflow.getHandle('upkeep').signal('now')
  }

  /** Asks the upkeep for a round, and gives the stages that exist now. */
  async stages() {
    await this.hurryUpkeep()
    return this.clickhouse.rows('SELECT stage FROM staged_writes UNION DISTINCT SELECT stage FROM staged_members')
  }

  /** The JSON lines that its processes have logged. */
  get log() {
    const lines = this.processes.flatMap(({ output }) => output.split('\n'))
    return lines.filter((line) => line.startsWith('{') && line.endsWith('}')).map((line) => JSON.parse(line))
  }

  async remove() {
    await Promise.all([...this.processes.map((each) => each.remove()), this.client?.connection.close()])
    await Promise.all([this.temporal?.stop(), this.clickhouse.stop()])
    rmSync(this.#folder, { recursive: true, force: true })
  }
}
