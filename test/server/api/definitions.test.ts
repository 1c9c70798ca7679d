import { expect, it } from 'vitest'
import { Api } from '../../support/api.ts'

const copy = { sequences: [{ source: 'raw', destination: 'raw', rules: [{ rule: 'store' }] }] }

it('keeps every version of a definition, and makes none for an equal body', async () => {
  const api = new Api()
  const first = await api.put('/v1/channels/raw', { unit: 'Wh' })
  expect(first).toMatchObject({ id: 'raw', unit: 'Wh', kind: 'interval', aggregation: 'sum' })
  expect(await api.put('/v1/channels/raw', { unit: 'Wh' })).toEqual(first)
  await api.put('/v1/channels/raw', { unit: 'K', kind: 'gauge' })
  expect(await api.get('/v1/channels/raw')).toMatchObject({ unit: 'K', aggregation: 'mean' })
  await api.delete('/v1/channels/raw')
  expect(await api.refusal(404, 'GET', '/v1/channels/raw')).toContain('"raw" does not exist')
  const { items } = await api.get('/v1/channels/raw/versions')
  expect(items.map(({ unit, deleted }) => unit ?? deleted)).toEqual([true, 'K', 'Wh'])
})

it('pages a list by cursor', async () => {
  const api = new Api()
  const ids = ['a', "b'; DROP TABLE definitions --", 'c/d %2F', 'ü{x:String}\\']
  for (const id of ids) await api.put(`/v1/channels/${encodeURIComponent(id)}`, { unit: id })
  const first = await api.get('/v1/channels?limit=3')
  const second = await api.get(`/v1/channels?limit=3&cursor=${first.nextCursor}`)
  expect([...first.items, ...second.items].map(({ id, unit }) => [id, unit])).toEqual(ids.map((id) => [id, id]))
  expect(second.nextCursor).toBeNull()
  expect(await api.refusal(400, 'GET', '/v1/channels?cursor=nonsense')).toContain('cursor')
})

it.each([
  ['an unknown field', '/v1/channels/x', { unit: 'kWh', colour: 'red' }, 'colour'],
  ['a wrong value', '/v1/channels/x', { unit: 'kWh', kind: 'sideways' }, 'kind'],
  ['broken JSON', '/v1/channels/x', '{"unit": ', 'not JSON'],
  ['deep nesting', '/v1/channels/x', `${'['.repeat(5000)}${']'.repeat(5000)}`, 'nested'],
  ['a missing channel', '/v1/flows/x', copy, 'sequences[0].source'],
  ['a missing rule', '/v1/flows/x', { sequences: [{ rules: [{ rule: 'nope' }] }] }, 'nope'],
  ['a missing flow', '/v1/transformations/x', { flow: 'nope' }, 'flow "nope"'],
  ['an unknown zone', '/v1/datasources/x', { timezone: 'Mars/Olympus' }, 'timezone'],
  ['an unknown query parameter', '/v1/channels/x?dryrun=true', { unit: 'kWh' }, 'dryrun'],
])('refuses %s, naming it', async (_, path, body, cause) => {
  const api = new Api()
  expect(await api.refusal(400, 'PUT', path, body)).toContain(cause)
  await api.refusal(404, 'GET', path.split('?')[0])
})

it('refuses to delete what another definition needs', async () => {
  const api = new Api()
  await api.put('/v1/channels/raw', { unit: 'kWh' })
  await api.put('/v1/flows/copy', copy)
  expect(await api.refusal(409, 'DELETE', '/v1/channels/raw')).toContain('flow "copy"')
  await api.delete('/v1/flows/copy')
  await api.delete('/v1/channels/raw')
})

it('keeps namespaces apart', async () => {
  const [one, other] = [new Api(), new Api()]
  await one.put('/v1/channels/raw', { unit: 'kWh' })
  await one.put('/v1/datasources/m1', {})
  await other.refusal(404, 'GET', '/v1/channels/raw')
  expect((await other.get('/v1/datasources')).items).toEqual([])
})

it('serves health, the OpenAPI document and the docs page without a key, and nothing else', async () => {
  const { url } = new Api().server
  for (const path of ['/healthz', '/readyz', '/docs', '/docs/swagger-ui-bundle.js'])
    expect((await fetch(url + path)).status, path).toBe(200)
  const document = await (await fetch(`${url}/openapi.json`)).json()
  expect(document.paths['/v1/aggregations'].post.requestBody.content['application/json'].schema.required).toContain(
    'vds_filter',
  )
  for (const path of ['/v1/channels', '/v1/nothing']) expect((await fetch(url + path)).status, path).toBe(401)
})
