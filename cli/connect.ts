import { resolve } from 'node:path'
import type { Command } from 'commander'
import { Client } from '../client/client.ts'
import { Refusal } from '../domain/errors.ts'
import { listLocalServers, readSavedKey } from '../worker/local-servers.ts'
import { DEFAULT_PORT } from '../worker/settings.ts'

export interface ClientFlags {
  url?: string | undefined
  namespace?: string | undefined
  data?: string | undefined
}

export function withClientFlags(command: Command): Command {
  return command
    .option('--url <url>', 'the server (METERLOOM_URL; default: the one running on this machine)')
    .option('--namespace <name>', 'the namespace (METERLOOM_NAMESPACE; default: default)')
    .option('--data <dir>', 'the data folder of a server on this machine, to find it and its key')
}

const LOOPBACK = ['127.0.0.1', 'localhost', '[::1]']

/** A client of the server that the flags or the environment name, or else of the one that runs on this machine. */
export function connect(flags: ClientFlags, environment = process.env): Client {
  const namedData = flags.data || environment.METERLOOM_DATA
  const data = resolve(namedData || '.meterloom')
  const servers = listLocalServers()
  const named = flags.url || environment.METERLOOM_URL
  const nearest =
    servers.find((server) => server.data === data) ?? (servers.length === 1 && !namedData ? servers[0] : undefined)
  if (!named && !nearest && servers.length > 0) {
    const choices = servers.map((server) => `${server.url} (${server.data})`).join(', ')
    throw new Refusal(`no server is using ${data}; choose one with METERLOOM_URL or --data: ${choices}`)
  }
  const url = named || nearest?.url || `http://127.0.0.1:${DEFAULT_PORT}`
  if (!URL.canParse(url) || !/^https?:\/\//.test(url))
    throw new Refusal(`METERLOOM_URL: "${url}" is not an http or https URL`)

  // A saved key goes only to this machine, never to whatever address is named.
  const { hostname, port } = new URL(url)
  const isLoopback = LOOPBACK.includes(hostname)
  const local = servers.find((server) => server.url === url || (isLoopback && new URL(server.url).port === port))
  const key = environment.METERLOOM_API_KEY || (local || isLoopback ? readSavedKey(local?.data ?? data) : undefined)
  if (!key) {
    throw new Refusal(
      named || local
        ? `no API key for ${url}; set METERLOOM_API_KEY`
        : 'no server is running; start one with "meterloom serve", or set METERLOOM_URL',
    )
  }
  return new Client({ url, key, namespace: flags.namespace || environment.METERLOOM_NAMESPACE || undefined })
}
