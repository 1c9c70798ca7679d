import { execFile, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'

export const MAIN = resolve('dist/cli/main.cjs')
export const ADMIN_KEY = 'test-admin-key'

export const tempFolder = () => mkdtempSync(join(tmpdir(), 'meterloom-test-'))

/** This process's environment, less all that would point a command at somebody's real installation. */
export function isolated(env) {
  const kept = Object.entries(process.env).filter(
    ([name]) => !/^(METERLOOM_(?!TEMPORAL_BINARY)|TEMPORAL_|CLICKHOUSE_|MQTT_)/.test(name),
  )
  return { ...Object.fromEntries(kept), ...env }
}

/** With CLICKHOUSE_URL set, the suite runs on that server, each Meterloom in a database of its own. */
function outsideDatabase() {
  if (!process.env.CLICKHOUSE_URL) return {}
  const url = new URL(process.env.CLICKHOUSE_URL)
  url.pathname = `/meterloom_test_${randomUUID().slice(0, 8)}`
  return { CLICKHOUSE_URL: url.href }
}

/** Runs the command line to its end. */
export function runCli(args, { env = {}, cwd = undefined, input = '' } = {}) {
  return new Promise((done) => {
    const options = { env: isolated(env), cwd, maxBuffer: 2 ** 30 }
    const child = execFile(process.execPath, [MAIN, ...args], options, (error, stdout, stderr) =>
      done({ code: error ? error.code : 0, stdout, stderr }),
    )
    child.stdin.on('error', () => {})
    child.stdin.end(input)
  })
}

/** A real `meterloom serve`, `api` or `worker`, which a test can kill and start again on the same data. */
export class Server {
  url = ''
  temporalAddress = ''
  temporalUiUrl = ''
  signInUrl = ''
  mqttUrl = ''
  /** All that it has printed. */
  output = ''
  child

  constructor({ command = 'serve', args = [], env = {}, data = tempFolder(), main = MAIN } = {}) {
    this.main = main
    this.command = command
    this.args = args
    this.data = data
    this.env = { METERLOOM_API_KEY: ADMIN_KEY, ...outsideDatabase(), ...env }
  }

  get key() {
    return this.env.METERLOOM_API_KEY
  }

  async start() {
    const args = [this.main, this.command, '--data', this.data, '--port', '0', ...this.args]
    const child = spawn(process.execPath, args, { env: isolated(this.env), stdio: ['ignore', 'pipe', 'pipe'] })
    this.child = child
    const from = this.output.length
    await new Promise((ready, fail) => {
      const collect = (text) => {
        this.output += text
        if (process.env.SHOW_SERVER_OUTPUT) process.stderr.write(text)
        if (this.output.includes('Meterloom is ready', from)) ready()
      }
      child.stdout.on('data', collect)
      child.stderr.on('data', collect)
      child.once('close', () => fail(new Error(`The server ended:\n${this.output.slice(from)}`)))
    })
    this.url = /API +(http\S+)/.exec(this.output.slice(from))?.[1]
    this.mqttUrl = /MQTT +(mqtt\S+)/.exec(this.output.slice(from))?.[1]
    this.temporalAddress = /Temporal {2,}(\S+)/.exec(this.output.slice(from))?.[1]
    this.temporalUiUrl = /Temporal UI +(http\S+)/.exec(this.output.slice(from))?.[1]
    this.signInUrl = /Console +(http\S+)/.exec(this.output.slice(from))?.[1]
    return this
  }

  /** Resolves with the exit code once it has gone. */
  async kill(signal = 'SIGKILL') {
    const { child } = this
    if (child && child.exitCode === null && child.signalCode === null) {
      child.kill(signal)
      await once(child, 'exit')
    }
    return child?.exitCode
  }

  async remove() {
    await this.kill()
    rmSync(this.data, { recursive: true, force: true, maxRetries: 10 })
  }
}
