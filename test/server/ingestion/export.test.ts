import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { query } from 'chdb'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { Api } from '../../support/api.ts'

const api = new Api()
const HEADER = 'datasource,channel,timestamp,value,unit,quality,interval'
const start = '2024-10-27T00:00:00Z'

beforeAll(async () => {
  await api.put('/v1/channels/E', { unit: 'kWh' })
  await api.put('/v1/channels/T', { unit: '°C', kind: 'gauge' })
  await api.post('/v1/datasources', {
    items: [{ id: '=a,1' }, { id: 'b', timezone: 'Europe/Berlin', tags: [{ tag: 'site', properties: { floors: 2 } }] }],
  })
  await api.write('=a,1', 'E', [-1.5], { start })
  await api.write('b', 'E', [1, { value: 2, quality: 'estimated' }], { start })
  await api.post('/v1/datasources/b/channels/T/readings', { readings: [{ time: start, value: 7 }] })
})

test('CSV keeps formulas as text and the repeated hour apart, and ingests as it is', async () => {
  const csv = await api.get('/v1/export?timezone=Europe/Berlin')
  expect(csv.trimEnd().split('\n')).toEqual([
    HEADER,
    `"'=a,1",E,2024-10-27T02:00:00+02:00,-1.5,kWh,measured,PT1H`,
    'b,E,2024-10-27T02:00:00+02:00,1,kWh,measured,PT1H',
    'b,E,2024-10-27T02:00:00+01:00,2,kWh,estimated,PT1H',
    'b,T,2024-10-27T02:00:00+02:00,7,°C,measured,',
  ])
  const other = new Api()
  await other.succeed('/v1/files', csv)
  expect(await other.get('/v1/export?timezone=Europe/Berlin')).toBe(csv)
})

test("JSON gives buckets in each datasource's zone", async () => {
  expect(await api.get('/v1/export?format=json&bucket=P1D&channel=E&filter=site.floors > 1')).toEqual([
    {
      datasource: 'b',
      channel: 'E',
      timestamp: '2024-10-26T22:00:00.000Z',
      value: 3,
      unit: 'kWh',
      quality: 'estimated',
      interval: 'PT25H',
    },
  ])
})

test('a selection may be empty, but not name what does not exist', async () => {
  expect(await api.get('/v1/export?format=json&start=2030-01-01')).toEqual([])
  expect(await api.get(`/v1/export?datasource=${encodeURIComponent('=a,1')}&channel=T`)).toBe(`${HEADER}\n`)
  expect(await api.refusal(404, 'GET', '/v1/export?datasource=b,c&format=parquet')).toContain('"c"')
  expect(await api.refusal(404, 'GET', '/v1/export?channel=G')).toContain('"G"')
})

test('ClickHouse reads a Parquet export of several row groups', async () => {
  const large = new Api()
  const count = 45_000
  const rows = Array.from(
    { length: count },
    (_, index) => `m${index % 3},E,${new Date(Math.floor(index / 3) * 60_000).toISOString()},${index % 10}`,
  )
  await large.succeed('/v1/files', `datasource,channel,timestamp,value\n${rows.join('\n')}`)
  const folder = await mkdtemp(join(tmpdir(), 'export-test-'))
  onTestFinished(() => rm(folder, { recursive: true }))
  const file = join(folder, 'readings.parquet')
  await large.cli('export', '--output', file, '--timezone', 'Asia/Tokyo')
  const sql = `SELECT count(), sum(value), uniqExact(datasource), toUnixTimestamp(max(end)), min(local_time) FROM file('${file}')`
  expect(query(sql, 'TSV')).toBe(`${count}\t${count * 4.5}\t3\t${(count / 3) * 60}\t1970-01-01T09:00:00+09:00\n`)
})
