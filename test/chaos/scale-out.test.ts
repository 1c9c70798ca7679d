import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { request } from 'node:http'
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import { Api, eventually } from '../support/api.ts'
import { Cluster, until } from './cluster.ts'
import { defineFleet, FILE, flowOf, readValues } from './workload.ts'

const MAX_REQUESTS = 8
const FLEET = { filter: 'grid.main = true' }
const READINGS = '/v1/datasources/m1/channels/e/readings'
const ONE_READING = { interval: 'PT1H', readings: [{ time: '2024-02-01T00:00:00Z', value: 7 }] }

const cluster = new Cluster()
const { clickhouse } = cluster

beforeAll(() =>
  cluster.start({
    env: { METERLOOM_MAX_REQUESTS: String(MAX_REQUESTS), METERLOOM_METRICS_PORT: '0', METERLOOM_RULE_PROCESSES: '1' },
  }),
)
afterEach(async () => {
  await clickhouse.faults({ unreachable: false, stalled: false, full: false, dropReplies: 0 })
  const ended = cluster.processes.filter(({ child }) => child.exitCode !== null || child.signalCode !== null)
  await Promise.all(ended.map((each) => each.start()))
})
afterAll(() => cluster.remove())

/** A fleet with readings, a flow `slow` that adds 1, and a check that it has added 1 to every reading. */
async function fleet(pause = 8) {
  const api = new Api(cluster.api)
  await defineFleet(api)
  await api.put('/v1/flows/slow', flowOf({ amount: 1, pause }))
  await api.succeed('/v1/files?name=day.csv&transformation=plain', FILE)
  const before = Object.entries(await readValues(clickhouse, api))
  const after = Object.fromEntries(before.map(([id, values]) => [id, values.map((value) => value + 1)]))
  const expectAddedOnce = async (runId) => {
    expect(await api.wait(runId)).toMatchObject({ status: 'succeeded', result: { succeeded: 520 } })
    expect(await readValues(clickhouse, api)).toEqual(after)
  }
  return { api, expectAddedOnce }
}

const metricsUrlOf = ({ output }) => [...output.matchAll(/Metrics +(\S+)/g)].at(-1)[1]

async function expectRetryLater(answer, detail) {
  const { status, headers, body } = await answer
  expect([status, headers.get('Retry-After'), body.detail]).toEqual([503, '2', expect.stringMatching(detail)])
}

/** A request that the server has taken up, and whose body is sent when the function that this gives is called. */
async function beginWrite({ key, namespace }) {
  const headers = { Authorization: `Bearer ${key}`, 'X-Namespace': namespace, Expect: '100-continue' }
  const sending = request(cluster.api.url + READINGS, { method: 'POST', headers, agent: false })
  await once(sending, 'continue')
  return async () => (await once(sending.end(JSON.stringify(ONE_READING)), 'response'))[0].resume().statusCode
}

describe('one api and two workers', () => {
  it('finishes a run on the other worker when one is killed, and keeps nothing in their folders', async () => {
    const { api, expectAddedOnce } = await fleet()
    const { runId } = await api.post('/v1/flows/slow/runs', FLEET)
    const victim = await until(() => cluster.busyWorker())
    await victim.kill()
    await expectAddedOnce(runId)
    const survivor = cluster.workers.find((worker) => worker !== victim)
    await eventually(() => survivor.output).toMatch(new RegExp(`"runId":"${runId}".*"A run ended"`))
    expect(cluster.processes.flatMap(({ data }) => readdirSync(data))).toEqual([])
  })

  it('lets a run on one meter pass a run on the fleet', async () => {
    const { api } = await fleet(10_000)
    await api.put('/v1/flows/quick', flowOf({ amount: 1 }))
    // That leaves one worker, whose one rule process the fleet holds for minutes at a time.
    await cluster.workers[0].kill('SIGTERM')
    const { runId } = await api.post('/v1/flows/slow/runs', FLEET)
    const applying = /\nmeterloom_activities_running\{activity="apply"\} 2\n/
    await eventually(async () => (await fetch(metricsUrlOf(cluster.workers[1]))).text()).toMatch(applying)
    await api.succeed('/v1/flows/quick/runs', { datasourceIds: ['m1'] })
    expect(await api.get(`/v1/runs/${runId}`)).toMatchObject({ status: 'running', progress: { done: 0 } })
    await api.post(`/v1/runs/${runId}/cancel`)
    expect((await api.wait(runId)).status).toBe('cancelled')
  })

  it('takes more ids than fit in a URL', async () => {
    const api = new Api(cluster.api)
    const items = Array.from({ length: 3000 }, (_, index) => ({ id: `Zähler '${index}' ${'ü'.repeat(40)}` }))
    await api.post('/v1/datasources', { items: items.map((item) => ({ ...item, name: 'kept' })) })
    await api.post('/v1/datasources', { items: items.map((item) => ({ ...item, description: 'new' })) })
    expect(await api.get(`/v1/datasources/${encodeURIComponent(items[2999].id)}`)).toMatchObject({
      name: 'kept',
      description: 'new',
    })
  })
})

describe('SIGTERM', () => {
  it('lets a worker hand over its run', async () => {
    const { api, expectAddedOnce } = await fleet()
    const { runId } = await api.post('/v1/flows/slow/runs', FLEET)
    expect(await (await until(() => cluster.busyWorker())).kill('SIGTERM')).toBe(0)
    await expectAddedOnce(runId)
  })

  it('lets the API finish a write that is under way', async () => {
    const api = new Api(cluster.api)
    await api.put('/v1/channels/e', { unit: 'kWh' })
    await api.put('/v1/datasources/m1', {})
    const finish = await beginWrite(api)
    const exit = cluster.api.kill('SIGTERM')
    await until(() => fetch(`${cluster.api.url}/healthz`).then(() => false, Boolean))
    expect([await finish(), await exit]).toEqual([200, 0])
    expect(await readValues(clickhouse, api)).toEqual({ m1: [7] })
  })
})

describe('an outage', () => {
  it.each([
    ['unreachable', /^ClickHouse is not available/],
    ['stalled', /^ClickHouse is not available: it has answered nothing/],
    ['full', /^The disk is full/],
  ])('of ClickHouse (%s) is named, and waited out', async (fault, message) => {
    const { api, expectAddedOnce } = await fleet()
    const { runId } = await api.post('/v1/flows/slow/runs', FLEET)
    await until(() => cluster.busyWorker())
    await clickhouse.faults({ [fault]: true })
    await expectRetryLater(api.request('POST', READINGS, ONE_READING), message)
    await until(() => cluster.log.some((line) => line.runId === runId && message.test(line.err?.message)))
    await clickhouse.faults({ [fault]: false })
    await expectAddedOnce(runId)
  })

  it.each(['unreachable', 'stalled'])('of ClickHouse (%s) shows in /readyz', async (fault) => {
    const api = new Api(cluster.api)
    await clickhouse.faults({ [fault]: true })
    await expectRetryLater(api.request('GET', '/readyz'), /^ClickHouse/)
    await api.get('/healthz')
    await clickhouse.faults({ [fault]: false })
    await api.get('/readyz')
  })

  it('of Temporal is named, and the same request works afterwards', async () => {
    const { api, expectAddedOnce } = await fleet(0)
    const start = () => api.request('POST', '/v1/flows/slow/runs', FLEET, { 'Idempotency-Key': 'once' })
    const live = { vds_filter: 'grid.main = true', channel_list: 'f', vds_id_template: 'all', live: true }
    await api.put('/v1/channels/f', { unit: 'kWh' })
    await api.write('m2', 'f', [1])
    await api.succeed('/v1/aggregations', live)
    // It must tell the live aggregation, through Temporal.
    const write = () => api.request('POST', '/v1/datasources/m1/channels/f/readings', ONE_READING)
    const pid = cluster.temporalPid
    process.kill(pid, 'SIGSTOP')
    try {
      const answers = [start(), write(), api.request('GET', '/readyz')]
      await Promise.all(
        answers.map((answer) => expectRetryLater(answer, /^Temporal is not available: it has not answered/)),
      )
      expect(await api.values('m1', 'e')).toHaveLength(6)
    } finally {
      process.kill(pid, 'SIGCONT')
    }
    await expectAddedOnce((await start()).body.runId)
    expect((await write()).status).toBe(200)
    await eventually(() => api.values('all', 'f')).toEqual([1, 7])
  })

  it('between a write and its notice does not leave a live aggregation stale', async () => {
    const { api } = await fleet()
    await api.succeed('/v1/aggregations', {
      vds_filter: 'grid.group = new',
      channel_list: 'e',
      vds_id_template: 'new',
      live: true,
    })
    await clickhouse.faults({ dropReplies: 1, matching: 'INTO tags ' })
    const move = { tags: [{ tag: 'grid', properties: { group: 'new' } }] }
    await api.refusal(503, 'POST', '/v1/datasources/m1/tags', move)
    // The tag is stored, so the second try has nothing to write.
    await api.post('/v1/datasources/m1/tags', move)
    await eventually(async () => {
      await cluster.hurryUpkeep()
      return (await readValues(clickhouse, api)).new
    }).toEqual([10, 11, 12, 13, 14, 15])
  })
})

it('drops what an upload had stored when the API was killed', async () => {
  const { key, namespace } = (await fleet()).api
  const files = () => clickhouse.rows(`SELECT DISTINCT file FROM file_chunks WHERE namespace = '${namespace}'`)
  const whole = await files()
  const setClock = (time) => clickhouse.run(`ALTER TABLE file_chunks MODIFY COLUMN written_at MATERIALIZED ${time}`)
  await setClock('now() - INTERVAL 3 HOUR')
  const headers = { Authorization: `Bearer ${key}`, 'X-Namespace': namespace }
  const sending = request(`${cluster.api.url}/v1/files`, { method: 'POST', headers, agent: false })
  sending.write(Buffer.alloc(20 * 2 ** 20))
  await eventually(files).toHaveLength(whole.length + 1)
  await Promise.all([once(sending, 'error'), cluster.api.kill()])
  await setClock('now()')
  await eventually(() => cluster.hurryUpkeep().then(files)).toEqual(whole)
})

it('turns requests away under overload, but counts no held ones', async () => {
  const { api } = await fleet()
  const { runId } = await api.post('/v1/flows/slow/runs', { datasourceIds: ['m1'], countdown: 3600 })
  const held = Array.from({ length: 2 * MAX_REQUESTS }, () => api.wait(runId))
  const writes = await Promise.all(Array.from({ length: MAX_REQUESTS }, () => beginWrite(api)))
  await expectRetryLater(api.request('GET', '/v1/channels'), /busy with 8 requests/)
  await api.get('/readyz')
  expect(await api.get('/metrics')).toContain(`\nmeterloom_http_requests_running ${MAX_REQUESTS}\n`)
  expect(await Promise.all(writes.map((finish) => finish()))).toEqual(writes.map(() => 200))
  await api.post(`/v1/runs/${runId}/cancel`)
  expect(new Set((await Promise.all(held)).map(({ status }) => status))).toEqual(new Set(['cancelled']))
})

it('counts requests, activities and runs for Prometheus', async () => {
  const api = new Api(cluster.api)
  const urls = cluster.workers.map(metricsUrlOf)
  const series = [
    'meterloom_http_request_seconds_count{method="POST",route="/v1/files",status="202"}',
    'meterloom_activity_seconds_count{activity="parseFile"}',
    'meterloom_run_seconds_count{kind="ingestion",status="succeeded"}',
  ]
  const count = async () => {
    const texts = await Promise.all([api.get('/metrics'), ...urls.map(async (url) => (await fetch(url)).text())])
    const samples = texts.flatMap((text) => text.split('\n')).map((line) => line.split(' '))
    return series.map((name) => samples.reduce((sum, [key, value]) => sum + (key === name ? Number(value) : 0), 0))
  }
  const before = await count()
  await fleet()
  await eventually(count).toEqual(before.map((value) => value + 1))

  const { key } = await api.post('/v1/keys', { name: 'scoped', role: 'admin', namespaces: [api.namespace] })
  for (const path of ['/metrics', '/v1/backup']) {
    await new Api(cluster.api, { key: 'none' }).refusal(401, 'GET', path)
    expect(await new Api(cluster.api, { key, namespace: api.namespace }).refusal(403, 'GET', path)).toMatch(/every/)
  }
})
