import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process'
import { realpathSync } from 'node:fs'

export interface LaunchOptions {
  /** The path of a bundled script that calls `serveRequests`. */
  script: string
  /** The cap on the JavaScript heap. On Linux, all memory together is capped a fixed allowance above it. */
  memoryMb: number
  /** Further files that the child may read. It may write none, and start no process or thread. */
  readable?: string[] | undefined
  nodeFlags?: string[] | undefined
}

/** What Node needs beside the heap: code, thread stacks and the young generation. */
const RUNTIME_ALLOWANCE_MB = 256

// V8's own cap leaves out typed arrays and WebAssembly memory; the limit on the data segment does not.
const LIMIT_AND_RUN = 'ulimit -c 0; ulimit -d "$1" 2>/dev/null; shift; exec /usr/bin/env -i "$@"'

// A child in an endless loop cannot notice that its parent was killed. This shell does: its stdin closes.
const KILL_ON_HANGUP = 'trap "" INT TERM; read -r _; kill -9 "$1"'

/** Starts Node with an empty environment, the permission model and a memory cap. It never outlives this process. */
export function launch(options: LaunchOptions): ChildProcessWithoutNullStreams {
  const { memoryMb, readable = [], nodeFlags = [] } = options
  const script = realpathSync(options.script)
  const command = [
    process.execPath,
    process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission',
    ...[script, ...readable].map((path) => `--allow-fs-read=${path}`),
    `--max-old-space-size=${memoryMb}`,
    // Starting small, the heap would be collected whole for every few megabytes of short-lived typed arrays.
    `--initial-old-space-size=${Math.min(Math.floor(memoryMb / 2), 128)}`,
    '--v8-pool-size=1',
    '--no-warnings',
    ...nodeFlags,
    script,
  ]
  const limitKb = String((memoryMb + RUNTIME_ALLOWANCE_MB) * 1024)
  // Its own process group, so that Ctrl-C reaches only the parent, which then drains.
  const child = spawn('/bin/sh', ['-c', LIMIT_AND_RUN, 'sh', limitKb, ...command], {
    env: {},
    cwd: '/',
    detached: true,
  })
  if (child.pid === undefined) return child
  const watchdog = spawn('/bin/sh', ['-c', KILL_ON_HANGUP, 'sh', String(child.pid)], {
    env: {},
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  })
  watchdog.once('error', () => child.kill('SIGKILL'))
  child.once('exit', () => watchdog.kill('SIGKILL'))
  return child
}
