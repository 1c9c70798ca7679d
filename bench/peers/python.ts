import { type ChildProcessByStdio, execFileSync, spawn } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import type { Readable, Writable } from 'node:stream'
import { z } from 'zod'
import { cacheFolder } from '../../worker/settings.ts'

/** Installs the peers into an environment of their own, outside the project. */
function install(): string {
  const environment = join(cacheFolder(), 'bench-python')
  const python = join(environment, 'bin/python')
  if (!existsSync(python)) execFileSync('python3', ['-m', 'venv', environment], { stdio: 'inherit' })
  execFileSync(
    python,
    ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '-r', 'bench/peers/requirements.txt'],
    { stdio: 'inherit' },
  )
  return python
}

/** The process that runs `peers.py`, on a DuckDB file in `folder`. */
export class PythonPeers {
  readonly #child: ChildProcessByStdio<Writable, Readable, null>
  readonly #answers: AsyncIterator<string>

  constructor(folder: string) {
    this.#child = spawn(install(), ['bench/peers/peers.py', join(folder, 'peers.duckdb')], {
      stdio: ['pipe', 'pipe', 'inherit'],
    })
    this.#answers = createInterface(this.#child.stdout)[Symbol.asyncIterator]()
  }

  async call(command: string, ...args: string[]): Promise<unknown> {
    this.#child.stdin.write(`${JSON.stringify([command, ...args])}\n`)
    const { done, value } = await this.#answers.next()
    if (done) throw new Error(`The peers failed on ${command}`)
    return JSON.parse(value)
  }

  /** The seconds that the peer measured for its query or loop alone. */
  async time(command: string, ...args: string[]): Promise<number> {
    return z.number().parse(await this.call(command, ...args))
  }

  /** The cells of a DuckDB query, row after row. */
  async numbers(query: string): Promise<number[]> {
    return z.array(z.number()).parse(await this.call('numbers', query))
  }

  close(): void {
    this.#child.stdin.end()
  }
}
