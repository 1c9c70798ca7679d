import { describe, expect, test } from 'vitest'
import { Api, eventually } from '../../support/api.ts'
import { embeddedClient } from '../../support/mqtt.ts'

const START = Date.parse('2024-01-01T00:00Z')
const MINUTE = 60_000
const measure = (api, device, id, payload) =>
  api.post('/v1/events/messages', { topic: `v1/nb/${device}/measurements/${id}`, payload })

describe.concurrent('measurements, with no rule', () => {
  test('become readings; what cannot is kept as a record and harms no other', async () => {
    const api = new Api()
    const client = await embeddedClient(api)
    const topic = 'v1/sb/d/measurements/t'
    const misfits = [
      { ts: 1, value: '7' },
      { ts: -5, value: 1 },
      { ts: '2024-01-01T00:00', value: 1 },
      { ts: 1, value: null },
      12,
    ]
    const good = [
      { ts: 3, value: 30 },
      { ts: 1, value: 10 },
      { ts: 3, value: 31 },
      { ts: '1970-01-01T01:00:00.002+01:00', value: true },
    ]
    await Promise.all([
      ...[...good, ...misfits].map((payload) => client.send(topic, payload)),
      client.publishAsync(topic, Buffer.from([0xff, 0, 1]), { qos: 1 }),
      client.send(`v1/sb/${'x'.repeat(300)}/measurements/t`, { ts: 1, value: 1 }),
    ])
    await api.post('/v1/events/messages', { topic: 'flush', text: '' })
    expect(await api.values('d', 't')).toEqual([10, 1, 31])
    expect(await api.get('/v1/channels/t')).toMatchObject({ kind: 'gauge' })
    const kept = (await api.get('/v1/events/measurements?device=d')).items
    expect(kept.map(({ payload }) => payload).reverse()).toEqual([...misfits, '\ufffd\0\x01'])
    expect((await api.get('/v1/datasources')).items.map(({ id }) => id)).toEqual(['d'])
    await client.endAsync()
  })

  test('on an interval channel displace no neighbour by a guessed length', async () => {
    const api = new Api()
    await api.put('/v1/channels/energy', { unit: 'kWh' })
    for (const minute of [0, 1, 2]) await measure(api, 'fast', 'energy', { ts: START + minute * MINUTE, value: minute })
    expect(await api.values('fast', 'energy')).toEqual([0, 1, 2])
    for (const minute of [0, 15, 30])
      await measure(api, 'm', 'energy', { ts: START + minute * MINUTE, value: 1, interval: 'PT15M' })
    await measure(api, 'm', 'energy', { ts: START, value: 9, interval: 'PT30M' })
    expect(await api.values('m', 'energy')).toEqual([9, 1])
  })

  test('reach a live aggregation', async () => {
    const api = new Api()
    await api.put('/v1/channels/energy', { unit: 'kWh' })
    await api.post('/v1/datasources', {
      items: ['a', 'b'].map((id) => ({ id, tags: [{ tag: 'meter', properties: { use: 'heat' } }] })),
    })
    await api.write('a', 'energy', [1])
    await api.succeed('/v1/aggregations', {
      vds_filter: 'meter.use = "heat"',
      channel_list: ['energy'],
      vds_id_template: 'all',
      live: true,
    })
    await measure(api, 'b', 'energy', { ts: START, value: 10 })
    await measure(api, 'a', 'energy', { ts: START + 60 * MINUTE, value: 2 })
    await eventually(() => api.values('all', 'energy')).toEqual([11, 2])
  })
})
