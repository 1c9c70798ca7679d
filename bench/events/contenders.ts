import { type ChildProcess, execFile, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { cacheFolder } from '../../worker/settings.ts'
import { printed } from './mosquitto.ts'

export const NODE_RED_VERSION = '4.1.0'
export const INPUT = 'v1/nb/mydev/measurements/temperatureC'
export const OUTPUT = 'v1/sb/mydev/measurements/temperatureF'

const LUA = `function rule()
  gwaPublishMeasurement(GWA_SB, gwaExtractFromTopic(2), "temperatureF", gwaData.ts, gwaData.value * 9 / 5 + 32)
end`

const JAVASCRIPT = `const device = msg.topic.split('/')[2]
const { ts, value } = msg.payload
return { topic: 'v1/sb/' + device + '/measurements/temperatureF', payload: { ts, value: value * 9 / 5 + 32 } }`

export interface Stage {
  /** Empty, and removed afterwards. */
  folder: string
  brokerPort: number
  /** Has the process stopped afterwards. */
  own(child: ChildProcess): ChildProcess
}

/** Returns the path of its script. */
export async function installNodeRed(): Promise<string> {
  const prefix = join(cacheFolder(), 'peers', `node-red-${NODE_RED_VERSION}`)
  const marker = join(prefix, 'installed')
  if (!existsSync(marker)) {
    await mkdir(prefix, { recursive: true })
    const flags = ['--prefix', prefix, '--ignore-scripts', '--no-audit', '--no-fund']
    await promisify(execFile)('npm', ['install', ...flags, `node-red@${NODE_RED_VERSION}`], { cwd: prefix })
    await writeFile(marker, '')
  }
  return join(prefix, 'node_modules', 'node-red', 'red.js')
}

/** `mqtt in`, a function and `mqtt out`, at QoS 1, with the editor and all that goes online switched off. */
export async function startNodeRed(script: string, { folder, brokerPort, own }: Stage): Promise<void> {
  const flow = [
    { id: 'tab', type: 'tab' },
    {
      id: 'broker',
      type: 'mqtt-broker',
      broker: '127.0.0.1',
      port: brokerPort,
      protocolVersion: 4,
      cleansession: true,
    },
    {
      id: 'in',
      z: 'tab',
      type: 'mqtt in',
      broker: 'broker',
      topic: INPUT,
      qos: '1',
      datatype: 'json',
      wires: [['convert']],
    },
    { id: 'convert', z: 'tab', type: 'function', func: JAVASCRIPT, outputs: 1, wires: [['out']] },
    { id: 'out', z: 'tab', type: 'mqtt out', broker: 'broker', topic: '', qos: '1', wires: [] },
  ]
  const settings = { httpAdminRoot: false, httpNodeRoot: false, flowFile: 'flows.json', telemetry: { enabled: false } }
  await writeFile(join(folder, 'flows.json'), JSON.stringify(flow))
  await writeFile(join(folder, 'settings.js'), `module.exports = ${JSON.stringify(settings)}`)
  const child = own(spawn(process.execPath, [script, '--userDir', folder, '--settings', join(folder, 'settings.js')]))
  await printed(child, /Connected to broker/)
}

/** `meterloom serve` with the rule. Returns the way to count what it has stored of a channel. */
export async function startMeterloom({
  folder,
  brokerPort,
  own,
}: Stage): Promise<(channel: string) => Promise<number>> {
  const key = randomUUID()
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(METERLOOM_(?!TEMPORAL_BINARY)|TEMPORAL_|CLICKHOUSE_|MQTT_)/.test(name),
  )
  const env = { ...Object.fromEntries(inherited), METERLOOM_API_KEY: key, MQTT_URL: `mqtt://127.0.0.1:${brokerPort}` }
  const main = fileURLToPath(new URL('../../cli/main.cjs', import.meta.url))
  const child = own(spawn(process.execPath, [main, 'serve', '--data', folder, '--port', '0'], { env }))
  const url = /API +(http\S+)/.exec(await printed(child, /Meterloom is ready.*API key/s))?.[1]
  const call = async (method: string, path: string, body?: object): Promise<string> => {
    const headers = { Authorization: `Bearer ${key}`, Accept: 'text/csv' }
    const response = await fetch(url + path, { method, headers, body: body ? JSON.stringify(body) : null })
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`)
    return response.text()
  }
  await call('PUT', '/v1/event-rules/conversion', { source: LUA, triggers: { 'on-publish': [INPUT] } })
  return async (channel) => {
    await call('POST', '/v1/events/messages', { topic: 'flush', payload: null })
    return (await call('GET', `/v1/datasources/mydev/channels/${channel}/readings`)).trimEnd().split('\n').length - 1
  }
}
