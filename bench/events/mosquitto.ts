import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir, userInfo } from 'node:os'
import { delimiter, join } from 'node:path'
import { freePort } from '../../worker/ports.ts'

/** As docs/event-rules.md recommends them. */
export const FAST_SETTINGS = ['max_inflight_messages 10000', 'max_queued_messages 1000000', 'set_tcp_nodelay true']

export function findMosquitto(): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/usr/local/sbin']
  return folders.map((folder) => join(folder, 'mosquitto')).find((path) => existsSync(path))
}

/** Resolves once the process has printed `text`. */
export function printed(child: ChildProcess, text: RegExp): Promise<string> {
  return new Promise((resolve, reject) => {
    let output = ''
    const collect = (chunk: Buffer): void => {
      output = (output + chunk).slice(-10_000)
      if (text.test(output)) resolve(output)
    }
    child.stdout?.on('data', collect)
    child.stderr?.on('data', collect)
    child.once('error', reject)
    child.once('close', () => reject(new Error(`${child.spawnfile} ended:\n${output}`)))
  })
}

export async function terminate(child: ChildProcess | undefined): Promise<void> {
  if (child?.kill('SIGTERM')) await once(child, 'exit')
}

/** A Mosquitto of our own on loopback, which keeps its sessions when it is stopped and started again. */
export class Mosquitto {
  readonly folder = mkdtempSync(join(tmpdir(), 'meterloom-mosquitto-'))
  port = 0
  #child: ChildProcess | undefined

  get url(): string {
    return `mqtt://127.0.0.1:${this.port}`
  }

  async start(settings: readonly string[] = ['allow_anonymous true', ...FAST_SETTINGS]): Promise<this> {
    const binary = findMosquitto()
    if (!binary) throw new Error('Mosquitto is not installed; on Debian, run "apt-get install mosquitto"')
    this.port ||= await freePort()
    const file = join(this.folder, 'mosquitto.conf')
    const own = [`user ${userInfo().username}`, 'persistence true', `persistence_location ${this.folder}/`]
    writeFileSync(file, [...own, `listener ${this.port} 127.0.0.1`, ...settings, ''].join('\n'))
    this.#child = spawn(binary, ['-c', file])
    await printed(this.#child, /mosquitto version \S+ running/)
    return this
  }

  stop(): Promise<void> {
    return terminate(this.#child)
  }

  async remove(): Promise<void> {
    await this.stop()
    rmSync(this.folder, { recursive: true, force: true })
  }
}
