import { expect, it } from 'vitest'
import { Api } from '../../support/api.ts'

const site = (city, validFrom = undefined) => ({ tag: 'site', validFrom, properties: { city } })
const find = async (api, query) =>
  (await api.get(`/v1/datasources?${new URLSearchParams(query)}`)).items.map(({ id }) => id)

it('searches by text, and by filter at a time', async () => {
  const api = new Api()
  await api.post('/v1/datasources', {
    items: [
      { id: 'a', name: 'Town Hall', tags: [site('Delft'), site('Gouda', '2024-01-01')] },
      { id: 'b', tags: [site('Delft')] },
      { id: 'c' },
    ],
  })
  expect(await find(api, { filter: 'site.city = Delft' })).toEqual(['b'])
  expect(await find(api, { filter: 'site.city = Delft', at: '2023-12-31' })).toEqual(['a', 'b'])
  expect(await find(api, { filter: 'NOT site.city = Delft' })).toEqual(['a', 'c'])
  expect(await find(api, { q: 'town' })).toEqual(['a'])
  const { nextCursor } = await api.get('/v1/datasources?limit=2')
  expect(await find(api, { cursor: nextCursor })).toEqual(['c'])
  expect(await api.refusal(400, 'GET', '/v1/datasources?filter=site.city%20Delft')).toContain('position 11')
})

it('lets a back-dated tag supersede later ones, and records an identical one once', async () => {
  const api = new Api()
  await api.put('/v1/datasources/a', {
    timezone: 'Europe/Amsterdam',
    tags: [site('Delft'), site('Gouda', '2024-06-01')],
  })
  for (let time = 0; time < 2; time++) await api.post('/v1/datasources/a/tags', { tags: [site('Breda', '2024-03-01')] })
  const { items } = await api.get('/v1/datasources/a/tags')
  expect(items.map(({ validFrom, properties, superseded }) => [validFrom, properties.city, superseded])).toEqual([
    [null, 'Delft', false],
    ['2024-05-31T22:00:00.000Z', 'Gouda', true],
    ['2024-02-29T23:00:00.000Z', 'Breda', false],
  ])
  expect((await api.put('/v1/datasources/a', { name: 'Renamed' })).tags).toHaveLength(2)
})

it('stores none of a list with one wrong item', async () => {
  const api = new Api()
  const items = [{ id: 'a' }, { id: 'b', timezone: 'Europe/Berlin', tags: [site('Ulm', '2024-03-31T02:30')] }]
  expect(await api.refusal(400, 'POST', '/v1/datasources', { items })).toContain('items[1].tags[0].validFrom')
  expect(await find(api, {})).toEqual([])
})

it('shows the filter of a virtual datasource as a read-only tag, and finds it without tags', async () => {
  const api = new Api()
  const made = await api.put('/v1/datasources/total', { filter: 'site.city = Delft', channels: [] })
  expect(made.tags).toMatchObject([{ tag: 'group', properties: { filter: 'site.city = Delft' } }])
  expect(await find(api, { q: 'tot' })).toEqual(['total'])
  expect(await find(api, { filter: 'group.filter = "site.city = Delft"' })).toEqual(['total'])
  const tags = [{ tag: 'group', properties: { filter: 'a.b = c' } }]
  expect(await api.refusal(400, 'POST', '/v1/datasources/total/tags', { tags })).toContain('read-only')
})

it('finds text in any case, also where a letter has two small forms', async () => {
  const api = new Api()
  const names = { a: 'ΟΔΟΣ1', b: 'οδος 2', c: 'Hauptstraße', d: 'İzmir' }
  await api.post('/v1/datasources', { items: Object.entries(names).map(([id, name]) => ({ id, name })) })
  for (const q of ['οδος', 'οδοσ', 'ΟΔΟΣ']) expect(await find(api, { q })).toEqual(['a', 'b'])
  for (const q of ['STRASSE', 'straße']) expect(await find(api, { q })).toEqual(['c'])
  expect(await find(api, { q: 'İZMIR' })).toEqual(['d'])
})
