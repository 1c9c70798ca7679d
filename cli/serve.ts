import type { Command } from 'commander'
import { keyPath } from '../worker/local-servers.ts'
import type { RunningServer, ServerOptions } from '../worker/server.ts'
import { DEFAULT_PORT, readSettings, type Settings } from '../worker/settings.ts'

const EXIT_GRACE_MS = 1000

export interface ServeFlags {
  data?: string | undefined
  port?: string | undefined
  host?: string | undefined
  mqttPort?: string | undefined
}

export function withServeFlags(command: Command): Command {
  return command
    .option('--data <dir>', 'the data folder (default: .meterloom)')
    .option('--port <number>', `the port to listen on; 0 takes any (default: ${DEFAULT_PORT})`)
    .option('--host <address>', 'the address to listen on (default: 127.0.0.1)')
    .option('--mqtt-port <number>', 'start an MQTT broker on loopback, whose password is an API key')
}

/** Flags win over the environment, and that over `defaults`. */
export function settingsOf({ data, port, host, mqttPort }: ServeFlags, defaults: NodeJS.ProcessEnv = {}): Settings {
  const flags = { METERLOOM_DATA: data, METERLOOM_PORT: port, METERLOOM_HOST: host, METERLOOM_MQTT_PORT: mqttPort }
  const given = [process.env, flags].flatMap((source) => Object.entries(source).filter(([, value]) => value))
  return readSettings({ ...defaults, ...Object.fromEntries(given) })
}

export function describeServer(
  { api, temporalAddress, temporalUiUrl, mqttUrl, metricsUrl }: RunningServer,
  { data, apiKey }: Settings,
): string {
  const lines = [
    api && `  Console      ${api.signInUrl}`,
    api && `  API          ${api.url}`,
    api && `  API docs     ${api.url}/docs`,
    mqttUrl && `  MQTT         ${mqttUrl}`,
    metricsUrl && `  Metrics      ${metricsUrl}`,
    temporalAddress && `  Temporal     ${temporalAddress}`,
    temporalUiUrl && `  Temporal UI  ${temporalUiUrl}`,
    api && `  API key      ${apiKey ? 'as set in METERLOOM_API_KEY' : `in ${keyPath(data)}`}`,
  ]
  return lines.filter(Boolean).join('\n')
}

/**
 * Starts a server and hands it to `use`, which gets a promise of the first SIGINT or SIGTERM. Then it stops the server.
 * A second signal ends the process at once.
 */
export async function withServer(
  options: Omit<ServerOptions, 'announce'>,
  use: (server: RunningServer, interrupted: Promise<void>) => Promise<void>,
): Promise<void> {
  const interrupted = new Promise<void>((resolve) => {
    let signals = 0
    for (const signal of ['SIGINT', 'SIGTERM'])
      process.on(signal, () => (signals++ > 0 ? process.exit(130) : resolve()))
  })
  // Loaded only here, so that client commands start quickly.
  const { startServer } = await import('../worker/server.ts')
  try {
    const server = await startServer({ ...options, announce: (text) => console.error(text) })
    await Promise.race([use(server, interrupted), server.failed.then((cause) => Promise.reject(cause))]).finally(
      server.stop,
    )
  } finally {
    // Temporal's native runtime can hold the event loop open after a failed start.
    setTimeout(() => process.exit(), EXIT_GRACE_MS).unref()
  }
}

const ROLES = [
  ['serve', 'run the API, the console and a worker, with embedded Temporal and ClickHouse unless addresses are set'],
  ['api', 'run the API and the console alone, against CLICKHOUSE_URL and TEMPORAL_ADDRESS'],
  ['worker', 'run a worker alone, against CLICKHOUSE_URL and TEMPORAL_ADDRESS'],
] as const

export function addServe(program: Command): void {
  for (const [role, description] of ROLES) {
    withServeFlags(program.command(role).description(description)).action((flags: ServeFlags) => {
      const settings = settingsOf(flags)
      return withServer({ role, settings }, async (server, interrupted) => {
        console.log(`Meterloom is ready.\n${describeServer(server, settings)}`)
        await interrupted
      })
    })
  }
}
