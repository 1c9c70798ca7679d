import { describe, expect, test } from 'vitest'
import { Api, eventually } from '../../support/api.ts'
import { embeddedClient, mqttClient } from '../../support/mqtt.ts'

const keyOf = async (api, role) => (await api.post('/v1/keys', { name: role, role, namespaces: [api.namespace] })).key

describe.concurrent('the embedded broker', () => {
  test('admits only an API key, and only to its own namespaces', async () => {
    const [mine, theirs] = [new Api(), new Api()]
    const { mqttUrl } = mine.server
    const password = await keyOf(mine, 'write')
    const attempt = (options) => mqttClient(mqttUrl, { reconnectPeriod: 0, ...options })
    await expect(attempt({})).rejects.toMatchObject({ code: 4 })
    await expect(attempt({ username: 'u', password: 'wrong' })).rejects.toMatchObject({ code: 4 })
    await expect(attempt({ username: `namespace:${theirs.namespace}`, password })).rejects.toMatchObject({ code: 5 })

    const neighbour = await embeddedClient(theirs, '#', { clientId: 'same' })
    await neighbour.publishAsync('secret', '1', { qos: 1, retain: true })
    const client = await mqttClient(mqttUrl, { username: 'anyone', password, clientId: 'same' }, '#')
    await client.send('own', 2)
    await theirs.post('/v1/events/messages', { topic: 'last', payload: 3 })
    await mine.post('/v1/events/messages', { topic: 'last', payload: 4 })
    await eventually(() => neighbour.received).toEqual([
      ['secret', 1],
      ['last', 3],
    ])
    await eventually(() => client.received).toEqual([
      ['own', 2],
      ['last', 4],
    ])
    await Promise.all([client.endAsync(), neighbour.endAsync()])
  })

  test('cuts off a reading key that publishes, and stores nothing of it', async () => {
    const api = new Api()
    const reader = await embeddedClient(api, '#', { password: await keyOf(api, 'read'), reconnectPeriod: 0 })
    reader.publish('v1/nb/d/measurements/t', '{"ts":1,"value":1}')
    await eventually(() => reader.connected).toBe(false)
    await api.post('/v1/events/messages', { topic: 'flush', payload: 0 })
    expect((await api.get('/v1/datasources')).items).toEqual([])
  })

  test('a message that is sent again for want of its acknowledgement counts once, and an equal new one counts', async () => {
    const api = new Api()
    const source = 'gwaDeclarePersistent("seen", "") function rule() seen = seen .. gwaData end'
    await api.put('/v1/event-rules/r', { triggers: { 'on-publish': ['in'] }, source })
    const deliveries = [
      ['x', 1, 'a', false],
      ['x', 1, 'a', true],
      ['x', 1, 'a', false],
      ['x', 1, 'b', true],
      ['x', 2, 'b', true],
      ['y', 2, 'b', true],
    ]
    for (const [clientId, id, text, dup] of deliveries) {
      const messageIdProvider = {
        allocate: () => id,
        register: () => true,
        deallocate() {},
        clear() {},
        getLastAllocated: () => id,
      }
      const client = await embeddedClient(api, undefined, { clientId, messageIdProvider })
      await client.publishAsync('in', text, { qos: 1, dup })
      await client.endAsync()
    }
    await api.post('/v1/events/messages', { topic: 'flush', payload: 0 })
    expect(await api.get('/v1/event-rules/r/variables')).toEqual({ seen: 'aabbb' })
  })
})
