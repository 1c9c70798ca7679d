import { type ChildProcess, execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync } from 'node:fs'
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import type { Logger } from 'pino'
import { Refusal } from '../../domain/errors.ts'
import { SEARCH_ATTRIBUTES } from '../../domain/runs/workflow-options.ts'
import { freePort } from '../ports.ts'
import { clearLeftover, type ProcessRecord } from './leftover.ts'

const START_ATTEMPTS = 3
const START_TIMEOUT_MS = 120_000
const STOP_TIMEOUT_MS = 3000

// With one worker, spreading a task queue over partitions only adds hops, and a step can ride on the task before it.
const SINGLE_PROCESS = [
  'matching.numTaskqueueReadPartitions=1',
  'matching.numTaskqueueWritePartitions=1',
  'system.enableActivityEagerExecution=true',
]

function argumentsFor(database: string, port: number, uiPort: number): string[] {
  return [
    ...['server', 'start-dev', '--ip', '127.0.0.1', '--port', String(port), '--ui-port', String(uiPort)],
    ...['--db-filename', database],
    ...['--sqlite-pragma', 'journal_mode=wal', '--sqlite-pragma', 'synchronous=full'],
    ...SINGLE_PROCESS.flatMap((setting) => ['--dynamic-config-value', setting]),
    ...Object.values(SEARCH_ATTRIBUTES).flatMap((name) => ['--search-attribute', `${name}=Keyword`]),
  ]
}

/** Keeps the UI from fetching Temporal's news. A CLI from before the news would refuse the flag. */
async function newsFlagsOf(binary: string): Promise<string[]> {
  const help = await promisify(execFile)(binary, ['server', 'start-dev', '--help']).catch(() => undefined)
  return ['--ui-disable-news-fetch'].filter((flag) => help?.stdout.includes(flag))
}

const isRunning = (child: ChildProcess): boolean => child.exitCode === null && child.signalCode === null

/** Ends `child` when this process ends, even by SIGKILL: the shell's input closes, and it goes on to the kill. */
function tieToThisProcess(child: ChildProcess): void {
  const script = 'read -r _; kill -9 "$0"'
  const watchdog = spawn('/bin/sh', ['-c', script, String(child.pid)], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  })
  watchdog.on('error', () => undefined)
  child.once('exit', () => watchdog.kill('SIGKILL'))
}

/** Temporal's own server, on loopback, with its database in the data folder. It is started again if it dies. */
export class EmbeddedTemporal {
  readonly #binary: string
  readonly #folder: string
  readonly #log: Logger
  #newsFlags: string[] = []
  #port = 0
  #uiPort = 0
  #child: ChildProcess | undefined
  #stopping = false

  constructor({ binary, folder, log }: { binary: string; folder: string; log: Logger }) {
    this.#binary = binary
    this.#folder = folder
    this.#log = log
  }

  get address(): string {
    return `127.0.0.1:${this.#port}`
  }

  get uiUrl(): string {
    return `http://127.0.0.1:${this.#uiPort}`
  }

  async start(): Promise<void> {
    await mkdir(this.#folder, { recursive: true })
    await clearLeftover(this.#path('process.json'), this.#path('temporal.db'))
    this.#newsFlags = await newsFlagsOf(this.#binary)
    // Another process may take a free port before Temporal does.
    for (let attempt = 1; attempt <= START_ATTEMPTS; attempt++) {
      this.#port = await freePort()
      this.#uiPort = await freePort()
      if (await this.#launch()) return
    }
    const output = (await readFile(this.#path('temporal.log'), 'utf8')).trim().slice(-1000)
    throw new Refusal(`The Temporal server (${this.#binary}) did not start: ${output}`, { status: 503 })
  }

  async stop(): Promise<void> {
    this.#stopping = true
    const child = this.#child
    if (!child) return
    if (isRunning(child)) {
      const timer = setTimeout(() => child.kill('SIGKILL'), STOP_TIMEOUT_MS)
      child.kill('SIGTERM')
      await once(child, 'exit')
      clearTimeout(timer)
    }
    await rm(this.#path('process.json'), { force: true })
  }

  #path(name: string): string {
    return join(this.#folder, name)
  }

  async #launch(): Promise<boolean> {
    const output = openSync(this.#path('temporal.log'), 'w')
    const flags = [...argumentsFor(this.#path('temporal.db'), this.#port, this.#uiPort), ...this.#newsFlags]
    // In a process group of its own, so that Ctrl-C lets the worker drain before Temporal stops.
    const child = spawn(this.#binary, flags, {
      stdio: ['ignore', output, output],
      env: { ...process.env, TEMPORAL_VERSION_CHECK_DISABLED: '1' },
      detached: true,
    })
    closeSync(output)
    await once(child, 'spawn')
    this.#child = child
    tieToThisProcess(child)
    const record: ProcessRecord = { pid: child.pid ?? 0, owner: process.pid }
    await writeFile(this.#path('process.json'), JSON.stringify(record))
    // It prints its addresses once it serves and has its search attributes.
    for (const deadline = Date.now() + START_TIMEOUT_MS; isRunning(child) && Date.now() < deadline; await sleep(25)) {
      if (!(await readFile(this.#path('temporal.log'), 'utf8')).includes(`:${this.#uiPort}\n`) || !isRunning(child))
        continue
      child.once('exit', () => this.#restart())
      return true
    }
    child.kill('SIGKILL')
    return false
  }

  async #restart(): Promise<void> {
    while (!this.#stopping) {
      this.#log.error('The embedded Temporal server stopped; starting it again')
      if (await this.#launch().catch(() => false)) return
      await sleep(1000)
    }
  }
}
