import { once } from 'node:events'
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { homedir, hostname, tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { Aedes } from 'aedes'
import { expect, onTestFinished, test } from 'vitest'
import * as workflows from '../../workflows/index.ts'
import { Api, eventually } from '../support/api.ts'
import { Server } from '../support/process.ts'
import { withTemporal } from '../support/temporal.ts'
import { startHub } from '../unit/messages/hub.ts'
import { collectAnswers } from './answers.ts'
import { dump } from './dump.ts'
import { answerAsHub, exercise } from './exercise.ts'
import { collectHistories } from './histories.ts'
import { NAMESPACE, ROOT, readJson } from './recordings.ts'
import { listSurface } from './surface.ts'

/** These hold rows only while a step is under way. */
const SCRATCH_TABLES = ['staged_writes', 'staged_members', 'staged_blocks', 'erased_series', 'redundant_blocks']

const GZIP = 0x1f

const oneToALine = (items) => `[\n${items.map((item) => JSON.stringify(item)).join(',\n')}\n]\n`

async function startOutsideBroker() {
  const broker = await Aedes.createBroker()
  const listener = createServer(broker.handle)
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => broker.close(() => listener.close()))
  return `mqtt://127.0.0.1:${listener.address().port}`
}

/** Searches the payloads of histories too, which are in base64. */
function namesThisMachine(content) {
  const text = (content[0] === GZIP ? gunzipSync(content) : content).toString()
  const payloads = [...text.matchAll(/"data":"([^"]*)"/g)].map(([, data]) => Buffer.from(data, 'base64').toString())
  const marks = [
    `@${hostname()}`,
    ...[process.cwd(), homedir(), tmpdir()].map((folder) => `${folder}/`),
    'node_modules',
  ]
  return marks.some((mark) => [text, ...payloads].some((each) => each.includes(mark)))
}

/** What might still write between the answers and the dump. */
async function listUnfinished(temporal) {
  const types = []
  for await (const { type } of temporal.workflow.list({ query: 'ExecutionStatus = "Running"' })) types.push(type)
  return types.filter((type) => !['upkeep', 'runEventRules', 'bridgeBroker'].includes(type))
}

async function makeFiles() {
  const env = { CLICKHOUSE_URL: '', MQTT_URL: await startOutsideBroker(), MQTT_NAMESPACE: NAMESPACE }
  const server = new Server({ env })
  onTestFinished(() => server.remove())
  const api = new Api(await server.start(), { namespace: NAMESPACE })
  const hub = await startHub(answerAsHub)
  const histories = await withTemporal(server, async (temporal) => {
    await exercise(api, { hub, temporal })
    await eventually(() => listUnfinished(temporal)).toEqual([])
    return collectHistories(temporal)
  })
  expect([...histories.keys()].sort(), 'exercise.ts must run every workflow').toEqual(Object.keys(workflows).sort())
  const backup = join(server.data, 'meterloom.backup')
  expect(await api.cli('backup', backup)).toMatchObject({ code: 0 })
  const [answers, document] = await Promise.all([collectAnswers(api), api.get('/openapi.json')])
  await server.kill('SIGTERM')

  const tables = await dump(server.data)
  const filled = tables.filter(({ rows }) => rows)
  const empty = filled.filter(({ rows }) => rows.indexOf('\n') === rows.length - 1).map(({ name }) => name)
  expect(
    empty.filter((name) => !SCRATCH_TABLES.includes(name)),
    'exercise.ts must fill every table',
  ).toEqual([])
  return [
    ...[...histories].map(([type, each]) => [`histories/${type}.json`, oneToALine(each)]),
    ...filled.map(({ name, rows }) => [`tables/${name}.tsv`, rows]),
    ['tables.json', oneToALine(tables.map(({ rows: _, ...table }) => table))],
    ['version.json', readFileSync(join(server.data, 'version.json'))],
    ['meterloom.backup', readFileSync(backup)],
    ['answers.json', oneToALine(answers)],
    ['openapi.json', `${JSON.stringify(document)}\n`],
    ['surface.json', oneToALine(await listSurface())],
  ]
}

test('record what this version promises to later ones', async () => {
  const folder = join(ROOT, readJson('package.json').version)
  if (existsSync(folder) && !process.env.UNRELEASED)
    throw new Error(
      `${folder} exists. Raise the version in package.json, or set UNRELEASED=1 if it was never released.`,
    )
  const files = await makeFiles()
  expect(
    files.filter(([, content]) => namesThisMachine(content)).map(([name]) => name),
    'names this machine',
  ).toEqual([])
  rmSync(folder, { recursive: true, force: true })
  for (const [name, content] of files) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
})
