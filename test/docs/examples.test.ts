import { readFileSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { build } from 'esbuild'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { parse } from 'yaml'
import { z } from 'zod'
import { FAST_SETTINGS } from '../../bench/events/mosquitto.ts'
import { openDatabase } from '../../clickhouse/connection/open.ts'
import { Api, eventually } from '../support/api.ts'
import { startHub } from '../unit/messages/hub.ts'
import { mapFor } from '../unit/messages/samples.ts'
import { PAGES, Page } from './pages.ts'
import { Terminal } from './terminal.ts'

// As for a reader, all pages share one server and one namespace, and go on from the README.
const terminal = new Terminal()
const followed = []
let api

beforeAll(async () => {
  await terminal.open()
  const key = readFileSync(join(terminal.server.data, 'api-key'), 'utf8').trim()
  api = new Api(terminal.server, { namespace: 'default', key })
})
afterAll(() => terminal.close())

/** A test that must account for every code block of its page. */
function follow(path, steps) {
  followed.push(path)
  test(path, async () => {
    const page = new Page(path)
    await steps(page)
    expect(page.untaken, 'code blocks without a test').toEqual([])
  })
}

const lastLine = (printed) => printed.trimEnd().split('\n').at(-1)
const tail = (printed, shown) => printed.slice(-shown.length)

async function runTypeScript(path) {
  const bundling = { bundle: true, packages: 'external', platform: 'node', format: 'esm' }
  await build({ ...bundling, absWorkingDir: terminal.folder, entryPoints: [path], outfile: 'bundle.js' })
  return terminal.run('node bundle.js')
}

/** The sums that a flow would store, by channel. */
async function preview(sequences, datasource = 'meter-001') {
  await api.put('/v1/flows/trial', { sequences })
  const { id } = await api.succeed('/v1/flows/trial/runs', { datasourceIds: [datasource], dryRun: true })
  const [outcome] = (await api.get(`/v1/runs/${id}/outcomes`)).items
  return Object.fromEntries(outcome.preview.series.map(({ channel, sum }) => [channel, sum]))
}
const rawToClean = (...rules) => [{ source: 'raw', destination: 'clean', rules }]

follow('README.md', async (page) => {
  page.passOver('npm ci', '.ci/run does this, and test:package runs the demo')
  page.passOver('-- serve', 'the terminal has started a server')
  const printed = await terminal.run(page.take('meterloom apply'))
  const shown = page.take('datasource,channel')
  expect(tail(printed, shown)).toBe(shown)

  await api.put('/v1/rules/scale_readings', { source: page.take('class ScaleReadings') })
  const { clean } = await preview(rawToClean({ rule: 'scale_readings', params: { factor: 10 } }))
  expect(clean).toBeCloseTo(5.8)
})

follow('docs/api.md', async (page) => {
  const printed = await terminal.run(page.take('api PUT'))
  expect(JSON.parse(lastLine(printed))).toEqual(JSON.parse(page.take('nextCursor')))
})

follow('docs/cli.md', async (page) => {
  const printed = await terminal.run(page.take('meterloom run'))
  expect(printed).toMatch(/meter-001 +clean +readings +6 +0\.72\n/)
  expect(lastLine(printed)).toContain('(2 succeeded)')
})

follow('docs/ingestion.md', async (page) => {
  const printed = await terminal.run(page.take('meterloom inspect'))
  const shown = page.take('datasource,channel')
  expect(tail(printed, shown)).toBe(shown)
  expect(readFileSync(join(terminal.folder, 'days.parquet'), 'latin1')).toMatch(/^PAR1/)
})

follow('docs/transformations.md', async (page) => {
  terminal.write('consumo.csv', page.take('CUPS;'))
  terminal.save(page.take('Europe/Madrid'))
  terminal.save(page.take('addresses.yaml'))
  await terminal.run(page.take('meterloom ingest'))
  expect(await api.readings('es-0021', 'clean')).toEqual([
    { time: '2025-03-12T23:00:00.000Z', value: 0.25, quality: 'measured' },
    { time: '2025-03-13T00:00:00.000Z', value: 0.31, quality: 'estimated' },
  ])

  await api.succeed('/v1/files?transformation=addresses', 'meter,address,since,floors\nm7,Mill Lane 1,2025-01-01,3\n')
  expect(await api.get('/v1/datasources/m7')).toMatchObject({
    name: 'Mill Lane 1',
    timezone: 'Europe/Berlin',
    tags: [{ tag: 'building', validFrom: '2024-12-31T23:00:00.000Z', properties: { floors: 3 } }],
  })
})

follow('docs/rules.md', async (page) => {
  page.passOver('seriesOrFrame', 'signatures')
  const files = [
    '/net_use.ts',
    'net.yaml',
    'meter-002.yaml',
    'checked_net_use.ts',
    'strip_prefix.ts',
    'net_use.test.ts',
  ]
  for (const file of files) terminal.save(page.take(file))
  await terminal.run('meterloom apply project')
  await terminal.replay(page.take('$ meterloom run'))
  const untagged = await terminal.run('meterloom run net --datasource meter-001 --dry-run 2>&1 || echo "exit $?"')
  expect(untagged).toMatch(/no solar tag.*It would store no readings or annotations\.\nexit 1/s)
  await runTypeScript('project/rules/net_use.test.ts')

  const { clean } = await preview(rawToClean({ rule: 'checked_net_use', params: { share: 1 } }), 'meter-002')
  expect(clean).toBeCloseTo(6.9 - 0.58)

  await api.put('/v1/transformations/stripping', {
    datasource: { column: 'id', rules: [{ rule: 'strip_prefix', params: { prefix: 'no. ' } }] },
    name: { column: 'name' },
  })
  await api.succeed('/v1/files?transformation=stripping', 'id,name\nno. m8,Mill\n')
  expect((await api.get('/v1/datasources/m8')).name).toBe('Mill')
})

follow('docs/standard-rules.md', async (page) => {
  // The five readings add up to 0.58, and the gap lies between 0.12 and 0.16.
  const sumOf = async (words) => (await preview(parse(page.take(words)).sequences)).clean
  expect(await sumOf('standard_vee')).toBeCloseTo(0.72)
  expect(await sumOf('similar_days')).toBeCloseTo(0.72)

  for (const channel of ['peak', 'off_peak']) await api.put(`/v1/channels/${channel}`, { unit: 'kWh' })
  await api.put('/v1/datasources/m9', {})
  await api.write('m9', 'raw', Array(24).fill(1), { start: '2025-01-06T00:00Z' })
  const periods = rawToClean({ rule: 'time_of_use', params: parse(page.take('periods:')) })
  expect(await preview(periods, 'm9')).toEqual({ peak: 16, off_peak: 8 })
})

follow('docs/aggregation.md', async (page) => {
  expect(await terminal.run(page.take('meterloom aggregate'))).toContain('succeeded (2 groups')

  const tags = (level, country, active) => [
    { tag: 'power', properties: { level } },
    { tag: 'location', properties: { country } },
    { tag: 'status', properties: { active } },
  ]
  const items = [
    { id: 'site-large', tags: tags(20, 'BE', true) },
    { id: 'site-off', tags: tags(5, 'NL', false) },
    { id: 'site-small', tags: tags(5, 'NL', true) },
  ]
  await api.post('/v1/datasources', { items })
  const found = await api.get(`/v1/datasources?${new URLSearchParams({ q: 'site-', filter: page.take('power.') })}`)
  expect(found.items.map(({ id }) => id)).toEqual(['site-large', 'site-off'])
})

follow('docs/schedules.md', async (page) => {
  terminal.save(page.take('cron:'))
  const { runId } = JSON.parse(lastLine(await terminal.run(page.take('backfill'))))
  expect(await api.wait(runId)).toMatchObject({ status: 'succeeded', result: { ticks: 1 } })
  expect((await api.annotations('meter-001', 'raw')).at(-1).time).toBe('2025-10-01T21:45:00.000Z')
})

follow('docs/event-rules.md', async (page) => {
  await terminal.run(page.take('mosquitto_pub'))
  await eventually(() => api.values('bakery', 'energy_total')).toEqual([0.5])
  await terminal.run(page.take('api POST'))
  expect(await api.values('bakery', 'energy_total')).toEqual([0.5, 1.5])

  await api.put('/v1/event-rules/kilowatts', page.take('"triggers"'))
  await api.post('/v1/events/messages', { topic: 'v1/nb/oven/measurements/watts', payload: { ts: 1000, value: 2500 } })
  expect(await api.values('oven', 'kw')).toEqual([2.5])
})

follow('docs/mqtt.md', (page) => {
  page.passOver('──>', 'a diagram')
  // test/server/events starts Mosquitto with these.
  const settings = page.take('max_inflight_messages').match(/^\w.*/gm)
  expect(settings).toEqual([...FAST_SETTINGS, 'persistence true'])
})

follow('docs/path-sql.md', async (page) => {
  page.passOver('SELECT [LAST]', 'a grammar')
  await terminal.replay(page.take('$ meterloom sql'), {
    prompt: 'meterloom> ',
    toCommand: (statement) => `meterloom sql '${statement}'`,
  })
  await terminal.replay(page.take('$ curl'))
})

follow('docs/messages.md', async (page) => {
  expect(await terminal.run(page.take('meterloom inspect'))).toMatch(/message_id +measurements-1.*3 readings/s)

  const type = 'NotifyValidatedMeasureData_MarketDocument'
  const hub = await startHub(
    ({ path }) =>
      ({
        '/list': '<List><technicalMessageId>t-1</technicalMessageId></List>',
        '/get': readFileSync('examples/messages/measurements.xml', 'utf8'),
      })[path] ?? '',
  )
  const map = JSON.parse(readFileSync(`examples/maps/${type}.json`, 'utf8'))
  await api.put(`/v1/message-maps/${type}`, { ...map, soap_hub: { ...map.soap_hub, base_url: { test: hub.url } } })
  await api.put('/v1/schedules/hub', { ...parse(page.take('message_poll')), paused: true })
  await api.succeed('/v1/schedules/hub/run')
  const acknowledgement = () => hub.requests.find(({ path }) => path.startsWith('/acknowledgements'))?.body
  await eventually(acknowledgement).toContain('A01')
  const elementsOf = (xml) => [...xml.matchAll(/<([\w.]+)/g)].map(([, name]) => name)
  const shown = elementsOf(page.take('<Acknowledgement_')).filter((name) => name !== 'text')
  expect(elementsOf(acknowledgement()).filter((name) => shown.includes(name))).toEqual(shown)

  await api.put('/v1/message-maps/Order', mapFor(hub.url))
  await api.succeed('/v1/messages/outbound', JSON.parse(page.take('"ackTimeout"')))
  expect(hub.requests.at(-1).body).toContain('<Order><mRID>o-1</mRID></Order>')
})

follow('docs/scenarios.md', async (page) => {
  const steps = [page.take('Then I do following'), 'And there are 2 flows']
  terminal.write('examples/features/steps/flows.ts', page.take('there are {int} flows'))
  terminal.write('examples/features/1.feature', page.take('Feature:'))
  terminal.write('examples/features/2.feature', `Feature: Steps\nScenario: Own steps\n${steps.join('\n')}`)
  for (const name of ['cleaning', 'districts']) rmSync(join(terminal.folder, `examples/features/${name}.feature`))

  const printed = await terminal.run('DEFAULT_POLLING_TIMEOUT=0.01 meterloom test examples/features || echo "exit $?"')
  expect(printed).toContain(page.take('last seen').replace(/^(?=.)/gm, '      '))
  expect(printed).toContain('2 scenarios (1 failed, 1 passed)')
  expect(lastLine(printed)).toBe('exit 1')
})

follow('docs/client.md', async (page) => {
  page.passOver('npm install', 'test:package installs the tarball, and runs these commands')
  const example = page.take('new Client')
  terminal.write('client.ts', example)
  const commented = [...example.matchAll(/console\.log.* \/\/ (.*\n)/g)].map(([, line]) => line)
  expect(await runTypeScript('client.ts')).toBe(commented.join(''))
})

follow('docs/access.md', async (page) => {
  const [making, revoking] = page.take('keys create').split(/(?=meterloom keys revoke)/)
  const printed = await terminal.run(making)
  const holder = new Api(terminal.server, { namespace: 'north', key: /^mlk_\S+/.exec(printed)[0] })
  expect(await holder.get('/v1/caller')).toMatchObject({ role: 'read', namespaces: ['north', 'south'] })
  await terminal.run(revoking.replace(/key-\w+/, /^key-\w+/m.exec(printed)[0]))
  await holder.refusal(401, 'GET', '/v1/caller')
})

follow('docs/operations.md', async (page) => {
  page.passOver('meterloom worker', 'test:chaos runs an API and two workers')
  page.passOver('docker compose', 'the page says that it has not been run')

  // test:chaos also starts a server on what was restored.
  await terminal.run(page.take('meterloom backup').replace(/^meterloom serve --data restored.*/m, ''))
  const db = await openDatabase({ folder: join(terminal.folder, 'restored/clickhouse') })
  onTestFinished(() => db.close())
  const restored = "SELECT value FROM readings WHERE datasource = 'usage' ORDER BY time"
  expect(
    await db.rows(
      z.object({ value: z.number() }).transform(({ value }) => value),
      restored,
    ),
  ).toEqual([0.31, 0.25, 0.27, 0.22])

  const sql = page.take('CREATE DATABASE')
  const [{ text }] = await db.rows(z.object({ text: z.string() }), 'SELECT formatQuery({sql:String}) AS text', { sql })
  expect(text).toContain('ENGINE = Replicated')
})

follow('docs/compatibility.md', (page) => page.passOver('npm run record', 'it rewrites the recordings'))

test('the TypeScript of the pages and of examples/ compiles under the settings of a new project', async () => {
  await terminal.run('meterloom init new')
  terminal.write('readme.ts', new Page('README.md').take('class ScaleReadings'))
  const require = createRequire(import.meta.url)
  const typeRoots = [join(dirname(require.resolve('@types/node/package.json')), '..')]
  const settings = { extends: './new/tsconfig.json', compilerOptions: { types: ['node'], typeRoots } }
  terminal.write('tsconfig.json', JSON.stringify({ ...settings, include: ['*.ts', 'project', 'examples'] }))
  const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc')
  expect(await terminal.run(`node '${tsc}' --listFiles`)).toContain('project/rules/net_use.test.ts')
})

test('every page with an example is followed', () => {
  const hasExample = (path) => new Page(path).blocks.some(({ language }) => !['mermaid', 'text'].includes(language))
  expect(PAGES.filter((path) => hasExample(path) && !followed.includes(path))).toEqual([])
})
