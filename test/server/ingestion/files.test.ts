import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { Api } from '../../support/api.ts'

const plain = (...rows: string[]) => `datasource,channel,timestamp,value\n${rows.join('\n')}\n`
const GOOD = plain('m1,E,2024-01-01T00:00:00Z,1.5', 'm1,E,2024-01-01T01:00:00Z,2')

test('a file is ingested, kept, tagged, downloaded, ingested again and deleted', async () => {
  const api = new Api()
  const { result } = await api.succeed('/v1/files?name=a.csv&tags=from=grid,month=01', GOOD)
  expect(result).toMatchObject({ series: [{ datasource: 'm1', channel: 'E', count: 2, sum: 3.5 }], problems: [] })
  const file = `/v1/files/${result.fileId}`
  const names = async (tags) => (await api.get(`/v1/files?tags=${tags}`)).items.map(({ name }) => name)
  expect([await names('from=grid'), await names('from=other'), await api.get(`${file}/content`)]).toEqual([
    ['a.csv'],
    [],
    GOOD,
  ])
  await api.put(`${file}/tags`, { tags: { from: 'other' } })
  expect(await names('from=other')).toEqual(['a.csv'])

  await api.succeed(`${file}/ingest`)
  await api.delete(file)
  await api.refusal(404, 'GET', `${file}/content`)
  expect(await api.values('m1', 'E')).toEqual([1.5, 2])
})

test('a bad row stores nothing, unless it is skipped and kept for download', async () => {
  const api = new Api()
  const refused = await api.run('/v1/files', `${GOOD}=m2,E,2024-01-01T00:00:00Z,x\n`)
  expect(refused).toMatchObject({ status: 'failed', result: { problems: [{ line: 4, column: 'value' }] } })
  expect([
    (await api.get('/v1/datasources')).items,
    (await api.get('/v1/channels')).items.filter(({ id }) => id === 'E'),
  ]).toEqual([[], []])
  await api.refusal(404, 'GET', `/v1/runs/${refused.id}/rejects`)

  const skipped = await api.succeed(`/v1/files/${refused.result.fileId}/ingest?onError=skip`)
  expect(await api.values('m1', 'E')).toEqual([1.5, 2])
  expect(await api.get(`/v1/runs/${skipped.id}/rejects`)).toBe(
    `file,line,column,reason,row\n,4,value,"""x"" is not a number","'=m2,E,2024-01-01T00:00:00Z,x"\n`,
  )
})

test('a later file takes its zone, interval and unit from the store', async () => {
  const api = new Api()
  await api.succeed(
    '/v1/files?datasource=m1&timezone=Asia/Tokyo',
    'time;E (kWh)\n15.01.2024 09:00;1,5\n15.01.2024 09:30;2\n',
  )
  await api.succeed('/v1/files?datasource=m1', 'time;E (Wh)\n15.01.2024 10:00;250\n')
  expect((await api.readings('m1', 'E', 'details=true')).at(-1)).toMatchObject({
    time: '2024-01-15T01:00:00.000Z',
    end: '2024-01-15T01:30:00.000Z',
    value: 0.25,
  })
})

test("a transformation runs a user's rule", async () => {
  const api = new Api()
  const source = `import { AbstractTransformRule } from 'meterloom/rules'
    export class Shout extends AbstractTransformRule { apply(value) { return value.toUpperCase() } }`
  await api.put('/v1/rules/shout', { source })
  await api.put('/v1/transformations/loud', {
    datasource: { column: 'datasource', rules: [{ rule: 'shout' }] },
    time: { start: { column: 'timestamp' } },
    values: [{ column: 'value', channel: 'E' }],
  })
  await api.succeed('/v1/files?transformation=loud', GOOD)
  expect(await api.values('M1', 'E')).toEqual([1.5, 2])
})

test('inspecting an upload shows its readings or its refusal, and stores nothing', async () => {
  const api = new Api()
  expect(await api.post('/v1/files/inspect', GOOD)).toMatchObject({
    refusal: null,
    preview: [{ readings: [{ value: 1.5 }, { value: 2 }] }],
  })
  expect((await api.post('/v1/files/inspect', GOOD.replaceAll('Z', ''))).refusal).toContain('--timezone')
  expect([(await api.get('/v1/files')).items, (await api.get('/v1/datasources')).items]).toEqual([[], []])
})

test('the command line inspects, saves the layout, ingests and exports', async () => {
  const api = new Api()
  const folder = await mkdtemp(join(tmpdir(), 'files-test-'))
  onTestFinished(() => rm(folder, { recursive: true }))
  const [file, layout] = [join(folder, 'm7.csv'), join(folder, 'layout.yaml')]
  await writeFile(file, 'Zeit;Bezug [kWh]\n15.01.2024 00:00;1,5\n15.01.2024 01:00;2\n')
  expect((await api.cli('inspect', file, '--timezone', 'Europe/Berlin', '--save', layout)).stdout).toContain(
    'day first',
  )
  const { series } = JSON.parse((await api.cli('inspect', file, '--transformation', layout, '--json')).stdout)
  expect(series).toMatchObject([{ datasource: 'm7', channel: 'Bezug', sum: 3.5, start: '2024-01-14T23:00:00.000Z' }])
  await api.cli('ingest', file, '--timezone', 'Europe/Berlin')
  expect((await api.cli('export', '--bucket', 'P1D')).stdout).toContain(
    'm7,Bezug,2024-01-14T23:00:00.000Z,3.5,kWh,measured,PT24H',
  )
})

test('a file of many chunks comes back as it was sent, even if it is refused', async () => {
  const api = new Api()
  const content = `%PDF-${Array.from({ length: 36 }, (_, index) => `${index}.`.padEnd(1024 * 1024, 'x')).join('')}`
  const { result, error } = await api.run('/v1/files', content)
  expect(error).toContain('PDF')
  expect((await api.get(`/v1/files/${result.fileId}/content`)) === content).toBe(true)
})
