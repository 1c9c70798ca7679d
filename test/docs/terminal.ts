import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { expect } from 'vitest'
import { isolated, Server, tempFolder } from '../support/process.ts'

/** A reader's folder, server and shell. Aliases, functions and variables last from one script to the next. */
export class Terminal {
  folder = tempFolder()
  server = new Server({
    data: join(this.folder, '.meterloom'),
    args: ['--mqtt-port', '0'],
    env: { METERLOOM_API_KEY: '' },
  })

  async open() {
    cpSync('examples', join(this.folder, 'examples'), { recursive: true })
    this.write('package.json', '{"type": "module"}')
    this.write('.session', '')
    mkdirSync(join(this.folder, 'node_modules'))
    symlinkSync(resolve('.'), join(this.folder, 'node_modules/meterloom'))
    symlinkSync(resolve('dist'), join(this.folder, 'dist'))
    await this.server.start()
  }

  async close() {
    await this.server.remove()
    rmSync(this.folder, { recursive: true, force: true })
  }

  write(path, text) {
    mkdirSync(dirname(join(this.folder, path)), { recursive: true })
    writeFileSync(join(this.folder, path), text)
  }

  /** Writes a block to the path in its opening comment. */
  save(code) {
    this.write(/^(?:#|\/\/) (project\/[\w/.-]+\w)/.exec(code)[1], code)
  }

  /** The pages name the default ports, where somebody else's server may be. */
  #withOwnPorts(script) {
    if (/mosquitto_\w+ (?!-p 1883)/.test(script)) throw new Error(`Put "-p 1883" first in: ${script}`)
    const ports = { 8470: new URL(this.server.url).port, 1883: new URL(this.server.mqttUrl).port }
    return script.replace(/\b(?:8470|1883)\b/g, (port) => ports[port])
  }

  /** What a script prints. Every command must succeed, and no answer may be a problem document. */
  async run(script) {
    const lines = [
      'set -euo pipefail; shopt -s expand_aliases; source .session',
      this.#withOwnPorts(script),
      '{ alias; declare -f; export -p; } > .session',
    ]
    const env = isolated({ METERLOOM_URL: this.server.url, FORCE_COLOR: '0' })
    const options = { cwd: this.folder, env, timeout: 100_000, killSignal: 'SIGKILL' }
    const printed = await new Promise((done, fail) =>
      execFile('bash', ['-c', lines.join('\n')], options, (error, stdout) =>
        error ? fail(new Error(error.message + stdout)) : done(stdout),
      ),
    )
    expect(printed).not.toContain('"type":"about:blank"')
    return printed
  }

  /** Runs each command after a prompt, and compares what it prints with the lines under it. */
  async replay(transcript, { prompt = '$ ', toCommand = (line) => line } = {}) {
    const [, ...exchanges] = `\n${transcript.trimEnd()}`.split(`\n${prompt}`)
    expect(exchanges).not.toEqual([])
    for (const exchange of exchanges) {
      const [line, ...shown] = exchange.split('\n')
      expect((await this.run(toCommand(line))).trimEnd(), line).toBe(shown.join('\n'))
    }
  }
}
