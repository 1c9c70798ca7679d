import { fork } from 'node:child_process'
import { once } from 'node:events'

/** chdb behind ClickHouse's HTTP interface, in a process of its own. */
export class ClickHouseServer {
  url = ''
  #child

  async start() {
    this.#child = fork('test/support/clickhouse-http.mjs', {
      execArgv: [],
      stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
    })
    this.url = await new Promise((ready, fail) => {
      this.#child.stdout.once('data', (line) => ready(String(line).trim()))
      this.#child.once('exit', () => fail(new Error('The ClickHouse fixture ended')))
    })
    return this
  }

  /** Switches the faults that clickhouse-http.mjs lists, and gives their state. */
  async faults(changes = {}) {
    return (await fetch(`${this.url}/faults`, { method: 'POST', body: JSON.stringify(changes) })).json()
  }

  async run(body, database = 'meterloom') {
    const response = await fetch(`${this.url}/?database=${database}`, { method: 'POST', body })
    if (!response.ok) throw new Error(await response.text())
    return response.text()
  }

  async rows(sql, database = undefined) {
    return JSON.parse(await this.run(`${sql} FORMAT JSON`, database)).data
  }

  async stop() {
    if (this.#child?.kill('SIGTERM')) await once(this.#child, 'exit')
  }
}
