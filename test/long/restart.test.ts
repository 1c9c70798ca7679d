import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, expect, it } from 'vitest'
import { Api, eventually } from '../support/api.ts'
import { runCli, Server } from '../support/process.ts'

const METERS = 1000
const server = new Server({ env: { METERLOOM_API_KEY: '' } })
afterAll(() => server.remove())

// Batches run side by side, so the last meter holds its batch back while the first one is published.
const ADD_ONE = `import { AbstractRule, RuleResult } from 'meterloom/rules'
  export class AddOne extends AbstractRule {
    apply() {
      if (this.datasource.id === 'm${METERS - 1}') for (const until = Date.now() + 8000; Date.now() < until; );
      this.storeTimeseries(this.dataframe.get('e').map((value) => value + 1), 'e')
      return new RuleResult()
    }
  }`

const temporalPid = () => JSON.parse(readFileSync(join(server.data, 'temporal/process.json'), 'utf8')).pid

function isAlive(pid) {
  try {
    return !/^State:\s*Z/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'))
  } catch {
    return false
  }
}

it('gives the result of a clean run after a SIGKILL in mid-run and during a countdown', {
  timeout: 200_000,
}, async () => {
  await server.start()
  const keyFile = join(server.data, 'api-key')
  expect(statSync(keyFile).mode & 0o777).toBe(0o600)
  const api = new Api(server, { namespace: 'default', key: readFileSync(keyFile, 'utf8').trim() })
  const numbers = [...Array(METERS).keys()]
  await api.put('/v1/channels/e', { unit: 'kWh' })
  await api.put('/v1/rules/add_one', { source: ADD_ONE })
  await api.put('/v1/flows/add', { sequences: [{ source: 'e', rules: [{ rule: 'add_one' }] }] })
  await api.post('/v1/datasources', {
    items: ['late', ...numbers].map((id) => ({
      id: `m${id}`,
      tags: [{ tag: 'fleet', properties: { main: id !== 'late' } }],
    })),
  })
  const rows = [
    ...numbers.map((number) => `m${number},e,2024-01-01T00:00:00Z,${number}`),
    'mlate,e,2024-01-01T00:00:00Z,5',
  ]
  await api.succeed('/v1/files?interval=PT1H', `datasource,channel,timestamp,value\n${rows.join('\n')}\n`)

  const fleet = await api.post('/v1/flows/add/runs', { filter: 'fleet.main = true' })
  await eventually(async () => (await api.get(`/v1/runs/${fleet.runId}`)).progress.done).toBeGreaterThan(0)
  const waiting = await api.post('/v1/flows/add/runs', { datasourceIds: ['mlate'], countdown: 3 })
  const killedAt = Date.now()
  await server.kill('SIGKILL')
  await server.start()

  const ended = await Promise.all([fleet, waiting].map(({ runId }) => api.wait(runId)))
  expect(ended).toMatchObject([{ status: 'succeeded', result: { succeeded: METERS } }, { status: 'succeeded' }])
  for (const { endedAt } of ended) expect(Date.parse(endedAt)).toBeGreaterThan(killedAt)
  expect(await api.values('mlate', 'e')).toEqual([6])
  await api.succeed('/v1/aggregations', { vds_filter: 'fleet.main = true', channel_list: 'e', vds_id_template: 'all' })
  const { members } = await api.get('/v1/datasources/all/channels/e/explain?time=2024-01-01')
  expect(Object.fromEntries(members.map(({ datasource, value }) => [datasource, value]))).toEqual(
    Object.fromEntries(numbers.map((number) => [`m${number}`, number + 1])),
  )
})

it('lets client commands find the server and its key', async () => {
  expect(await runCli(['keys', 'list', '--json'], { env: { METERLOOM_URL: server.url } })).toMatchObject({
    code: 0,
    stdout: '[]\n',
  })
  expect(await runCli(['keys', 'list', '--json', '--data', server.data])).toMatchObject({ code: 0, stdout: '[]\n' })
})

it('refuses a second process on the same folder, and goes on', async () => {
  const { code, stderr } = await runCli(['serve', '--data', server.data, '--port', '0'], { env: server.env })
  expect([code, stderr]).toEqual([1, expect.stringMatching(/another Meterloom process/i)])
  expect((await fetch(`${server.url}/readyz`)).status).toBe(200)
})

it.runIf(process.platform === 'linux')('stops Temporal when it is told to stop', async () => {
  const pid = temporalPid()
  expect(isAlive(pid)).toBe(true)
  expect(await server.kill('SIGTERM')).toBe(0)
  expect(isAlive(pid)).toBe(false)
})
