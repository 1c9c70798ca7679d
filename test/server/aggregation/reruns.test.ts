import { describe, expect, it } from 'vitest'
import { aggregate, fleet, hour, marked, TOTAL, zone } from './fleet.ts'

const n = [zone('n')]
const HALF_DAYS = { minutes: 12 * 60 }
const DAYS = { minutes: 24 * 60 }

describe.concurrent('a run with dates', () => {
  it('leaves a channel alone past its end, where a coarser channel reaches further', async () => {
    const api = await fleet({ a: [n, [1, 2, 3, 4], HALF_DAYS] })
    await api.put('/v1/channels/gas', { unit: 'm3' })
    await api.write('a', 'gas', [10, 20], DAYS)
    const both = { ...TOTAL, channel_list: 'e,gas' }
    await aggregate(api, both)
    await api.write('a', 'e', [5, 6], HALF_DAYS)
    await aggregate(api, { ...both, endDatetime: hour(12) })
    expect([await marked(api, 'total'), await marked(api, 'total', 'DATASOURCE_COUNT')]).toEqual(['5 2 3 4', '1 1 1 1'])
  })

  it('keeps the finer points that lie before its first coarse one', async () => {
    const api = await fleet({ a: [n, [1, 2, 3, 4], HALF_DAYS] })
    await aggregate(api, TOTAL)
    await api.put('/v1/datasources/b', { tags: [zone('n', 24)] })
    await api.write('b', 'e', [10, 20], DAYS)
    await aggregate(api, { ...TOTAL, startDatetime: hour(12) })
    expect([await marked(api, 'total'), await marked(api, 'total', 'DATASOURCE_COUNT')]).toEqual(['1 2 27', '1 1 2'])
  })

  it('reads them in the zone of the virtual datasource, also before that exists', async () => {
    const api = await fleet({ a: [n, [1, 2, 3]] })
    await api.put('/v1/datasources/a', { timezone: 'Europe/Berlin' })
    await aggregate(api, { ...TOTAL, startDatetime: '2024-01-01T02:00' })
    expect(await marked(api, 'total')).toBe('2 3')
  })
})

it('follows a filter that was updated during its countdown', async () => {
  const api = await fleet({ a: [n, [1]], b: [[zone('s')], [10]] })
  await api.put('/v1/datasources/v', { filter: 'grid.zone = n', channels: ['e'] })
  const { runId } = await api.post('/v1/datasources/v/aggregate', { countdown: 2 })
  await api.put('/v1/datasources/v', { filter: 'grid.zone = s' })
  await api.wait(runId)
  expect(await api.get('/v1/datasources/v')).toMatchObject({ filter: 'grid.zone = s' })
  expect(await marked(api, 'v')).toBe('10')
})
