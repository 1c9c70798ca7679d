import { type ChildProcess, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { z } from 'zod'
import { describeEnd, type RunReport, runSchema, startRun } from '../cli/follow-run.ts'
import { Client, path, type RequestOptions } from '../client/client.ts'
import { seconds } from './measure.ts'

const MAIN = fileURLToPath(new URL('../cli/main.cjs', import.meta.url))
const SETTLE_MS = 100
/** In /proc/PID/stat, in hundredths of a second. */
const USER_TIME = 13
const IDLE_TICKS = 1

const readingsSchema = z.object({ readings: z.array(z.object({ time: z.string(), value: z.number() })) })

/** A real `meterloom serve`, driven through its HTTP API. */
export class Product {
  readonly client: Client
  readonly temporalAddress: string
  readonly #child: ChildProcess

  private constructor(child: ChildProcess, client: Client, temporalAddress: string) {
    this.#child = child
    this.client = client
    this.temporalAddress = temporalAddress
  }

  static async start(data: string): Promise<Product> {
    const key = randomUUID()
    const env = {
      ...process.env,
      METERLOOM_API_KEY: key,
      METERLOOM_LOG_LEVEL: 'warn',
      CLICKHOUSE_URL: '',
      TEMPORAL_ADDRESS: '',
    }
    const child = spawn(process.execPath, [MAIN, 'serve', '--data', data, '--port', '0'], {
      env,
      stdio: ['ignore', 'pipe', 'inherit'],
    })
    const kill = (): boolean => child.kill('SIGKILL')
    process.once('exit', kill)
    child.once('exit', () => process.off('exit', kill))
    const shown = new Map<string, string>()
    for await (const line of createInterface(child.stdout)) {
      const [name = '', value = ''] = line.trim().split(/ {2,}/)
      shown.set(name, value)
      if (name === 'API key')
        return new Product(child, new Client({ url: shown.get('API') ?? '', key }), shown.get('Temporal') ?? '')
    }
    throw new Error('The server did not start')
  }

  async awaitRun(id: string): Promise<RunReport> {
    const run = await this.client.call(runSchema, 'GET', path`/v1/runs/${id}`, { query: { wait: 3600 } })
    if (run.status !== 'succeeded') throw new Error(describeEnd(run, ''))
    return run
  }

  /** From the request to the run having succeeded. */
  async run(route: string, options: RequestOptions): Promise<RunReport> {
    return this.awaitRun(await startRun(this.client, route, options))
  }

  async readings(id: string, channel: string, query = {}): Promise<{ time: string; value: number }[]> {
    const route = path`/v1/datasources/${id}/channels/${channel}/readings`
    return (await this.client.call(readingsSchema, 'GET', route, { query })).readings
  }

  /** Waits until the server has done what it does in the background, so that none of it falls into another's time. */
  async #settle(): Promise<void> {
    const ticks = (): number => {
      const fields = readFileSync(`/proc/${this.#child.pid}/stat`, 'utf8').split(' ')
      return Number(fields[USER_TIME]) + Number(fields[USER_TIME + 1])
    }
    for (let before = Number.NEGATIVE_INFINITY; ticks() - before > IDLE_TICKS; await sleep(SETTLE_MS)) before = ticks()
  }

  /** The time that `work` takes. It returns only once the server has settled. */
  time(work: () => Promise<unknown>): Promise<number> {
    return seconds(work).finally(() => this.#settle())
  }

  /** The most that the server and its rule processes have each held, added up, in MB. Linux only. */
  peakMemory(): number {
    const read = (pid: string | number | undefined, file: string): string =>
      readFileSync(`/proc/${pid}/${file}`, 'utf8')
    const { pid } = this.#child
    const sandboxes = read(pid, `task/${pid}/children`)
      .split(' ')
      .filter((child) => child && read(child, 'cmdline').startsWith(process.execPath))
    return [pid, ...sandboxes].reduce<number>(
      (total, each) => total + Number(/VmHWM:\s*(\d+)/.exec(read(each, 'status'))?.[1]) / 1024,
      0,
    )
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGTERM')
    if (this.#child.exitCode === null) await once(this.#child, 'exit')
  }
}
