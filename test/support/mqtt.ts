import { connectAsync } from 'mqtt'

/** A client that keeps what it receives, as `[topic, payload]` with JSON parsed. */
export async function mqttClient(url, options = {}, filter = undefined) {
  if (!url) throw new Error('There is no broker URL, and the default would reach a broker that is not ours')
  const client = await connectAsync(url, { reconnectPeriod: 100, ...options }, false)
  const received = []
  client.on('error', () => {})
  client.on('message', (topic, payload) => {
    try {
      received.push([topic, JSON.parse(payload.toString())])
    } catch {
      received.push([topic, payload.toString('latin1')])
    }
  })
  if (filter) await client.subscribeAsync(filter, { qos: 1 })
  return Object.assign(client, {
    received,
    send: (topic, value) => client.publishAsync(topic, JSON.stringify(value), { qos: 1 }),
  })
}

/** A client of the embedded broker, in the namespace of `api`. */
export const embeddedClient = (api, filter = undefined, options = {}) =>
  mqttClient(api.server.mqttUrl, { username: `namespace:${api.namespace}`, password: api.key, ...options }, filter)
