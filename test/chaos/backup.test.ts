import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { readRecords } from '../../clickhouse/backup/read.ts'
import { Api, eventually } from '../support/api.ts'
import { ClickHouseServer } from '../support/clickhouse-server.ts'
import { runCli, Server, tempFolder } from '../support/process.ts'
import { withTemporal } from '../support/temporal.ts'
import { until } from './cluster.ts'
import { defineFleet, FILE, flowOf } from './workload.ts'

const folder = tempFolder()
const file = join(folder, 'first.backup')
const original = new Server({ env: { CLICKHOUSE_URL: '' } })
const clickhouse = new ClickHouseServer()
const servers = [original]
const api = new Api(original)
const made = {}

async function readAll(client) {
  const paths = ['datasources?limit=1000', 'datasources/m1/tags', 'flows', 'rules/add/versions', 'keys', 'files']
  return {
    answers: await Promise.all(paths.map((path) => client.get(`/v1/${path}`))),
    readings: await client.get('/v1/export'),
    past: await client.values('m1', 'e', `asOf=${made.ingestion.endedAt}`),
    annotations: await client.annotations('m1', 'e'),
    result: (await client.get(`/v1/runs/${made.ingestion.id}`)).result,
    upload: await client.get(`/v1/files/${made.ingestion.result.fileId}/content`),
  }
}

beforeAll(async () => {
  await Promise.all([original.start(), clickhouse.start()])
  await defineFleet(api)
  await api.put('/v1/flows/add', flowOf({ amount: 0.25 }))
  await api.put('/v1/flows/endless', flowOf({ amount: 1, pause: 20_000 }))
  made.ingestion = await api.succeed('/v1/files?name=day.csv&transformation=plain', FILE)
  await api.succeed('/v1/flows/add/runs', { datasourceIds: ['m1', 'm2'] })
  made.key = (await api.post('/v1/keys', { name: 'reader' })).key
  const schedule = { cron: '0 0 29 2 *', trigger: 'flow', properties: { flow_id: 'add', datasourceIds: ['m1'] } }
  await api.put('/v1/schedules/active', schedule)
  await api.put('/v1/schedules/held', schedule)
  await api.post('/v1/schedules/held/pause')
  await api.put('/v1/event-rules/ticking', { source: 'function rule() end', triggers: { 'on-tick': ['0 0 0 29 2 *'] } })
  made.waiting = await api.post('/v1/flows/add/runs', { datasourceIds: ['m3'], countdown: 3600 })
  made.open = await api.post('/v1/flows/endless/runs', { filter: 'grid.main = true' })
  await until(async () => (await api.get(`/v1/runs/${made.open.runId}`)).status === 'running')
  made.stored = await readAll(api)
  expect(await api.cli('backup', file)).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Saved \d+ rows/) })
  await original.kill()
})

afterAll(async () => {
  await Promise.all([...servers.map((server) => server.remove()), clickhouse.stop()])
  rmSync(folder, { recursive: true })
})

async function rowsOf(path) {
  const rows = new Set()
  for await (const records of readRecords(path))
    for (const { name, bytes } of records) rows.add(`${name} ${Buffer.from(bytes).toString('base64')}`)
  return rows
}

it.each(['a data folder', 'a server'])('restores everything into %s', async (target) => {
  const copy = new Server({ env: { CLICKHOUSE_URL: target === 'a server' ? clickhouse.url : '' } })
  servers.push(copy)
  const restore = () => runCli(['restore', file, '--data', copy.data], { env: copy.env })
  if (target === 'a server') {
    await clickhouse.faults({ dropReplies: 1, matching: 'INTO reading_blocks ' })
    expect((await restore()).code).toBe(1)
    await expect(copy.start()).rejects.toThrow(/A restore into this database has not finished/)
  }
  expect(await restore()).toMatchObject({ code: 0, stdout: expect.stringContaining(made.open.runId) })
  expect(await restore()).toMatchObject({ code: 1, stderr: expect.stringContaining('This database is in use') })

  await copy.start()
  const restored = new Api(copy, { namespace: api.namespace })
  expect(await readAll(restored)).toEqual(made.stored)
  expect(made.stored.past).toEqual([10, 11, 12, 13, 14, 15])
  expect(await new Api(copy, { namespace: api.namespace, key: made.key }).values('m1', 'e')).toContain(10.25)
  expect(await restored.get(`/v1/runs/${made.open.runId}`)).toMatchObject({
    status: 'failed',
    error: expect.stringMatching(/under way/),
  })
  expect(await restored.get(`/v1/runs/${made.waiting.runId}`)).toMatchObject({ status: 'scheduled' })

  await withTemporal(copy, async ({ schedule }) => {
    const isPaused = async (id) => (await schedule.getHandle(`${api.namespace}:${id}`).describe()).state.paused
    const timers = ['schedule:active', 'schedule:held', 'event-rule:ticking']
    await eventually(() => Promise.all(timers.map(isPaused))).toEqual([false, true, false])
  })

  const again = join(folder, 'second.backup')
  expect((await restored.cli('backup', again)).code).toBe(0)
  const [before, after] = await Promise.all([rowsOf(file), rowsOf(again)])
  // These tables keep only the newest row of a key.
  expect([...before].filter((row) => !after.has(row) && !/^(#|runs |event_)/.test(row))).toEqual([])
  await restored.succeed('/v1/flows/add/runs', { datasourceIds: ['m1'] })
  expect(await restored.values('m1', 'e')).toContain(10.5)
  await copy.kill()
})

const replaced = (bytes, before, after) => Buffer.from(bytes.toString('latin1').replace(before, after), 'latin1')

it.each([
  ['cut off', (bytes) => bytes.subarray(0, -9), /not a whole Meterloom backup/],
  ['damaged', (bytes) => Buffer.from(bytes).fill(7, 5000, 5004), /not a whole Meterloom backup/],
  ['without its last record', (bytes) => gzipSync(gunzipSync(bytes).subarray(0, -6)), /ends too soon/],
  ['of another kind', () => gzipSync(FILE), /another kind/],
  ['newer', (bytes) => gzipSync(replaced(gunzipSync(bytes), '007-', '999-')), /newer Meterloom \(migration 999-/],
])('refuses a file that is %s, and writes nothing', async (_, spoil, message) => {
  const [spoiled, data] = [join(folder, 'spoiled'), join(folder, 'data')]
  writeFileSync(spoiled, spoil(readFileSync(file)))
  const { code, stderr } = await runCli(['restore', spoiled, '--data', data])
  expect([code, stderr, existsSync(data)]).toEqual([1, expect.stringMatching(message), false])
})
