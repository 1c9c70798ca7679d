import { execFileSync } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { constants, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { FAST_SETTINGS, findMosquitto, Mosquitto } from '../../bench/events/mosquitto.ts'
import { freePort } from '../../worker/ports.ts'
import { Api, eventually } from '../support/api.ts'
import { embeddedClient, mqttClient } from '../support/mqtt.ts'
import { Server } from '../support/process.ts'

const QUEUE = `/meterloom-test-${randomUUID()}`
const COUNT = 10_000
const IDS = Array.from({ length: COUNT }, (_, index) => index + 1)

// It does nothing about repeats, so each one would show in the count and the sum.
const COUNTER = {
  triggers: { 'on-publish': ['pulse'] },
  'cached-topics': { 'on-publish': ['tariff'] },
  source: `gwaDeclarePersistent("count", 0)
    gwaDeclarePersistent("sum", 0)
    function rule()
      count, sum = count + 1, sum + gwaData.id
      gwaPublish("counted", { id = gwaData.id, count = count, tariff = gwaLoadCachedTopic("tariff") })
    end
    function cleanup() gwaPublish("goodbye", count) end`,
}

describe.skipIf(!findMosquitto())('with Mosquitto over TLS, and the embedded broker beside it', () => {
  let mosquitto
  let settings
  let server
  let outside
  const apiOf = (namespace) => new Api(server, { namespace })

  beforeAll(async () => {
    mosquitto = new Mosquitto()
    const [cert, key, passwords] = ['cert.pem', 'key.pem', 'passwords'].map((name) => join(mosquitto.folder, name))
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test'.split(' ')
    execFileSync('openssl', [...request, '-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', cert], {
      stdio: 'pipe',
    })
    execFileSync('mosquitto_passwd', ['-c', '-b', passwords, 'loom', 'p@ss/word'])
    settings = [`certfile ${cert}`, `keyfile ${key}`, `password_file ${passwords}`, ...FAST_SETTINGS]
    await mosquitto.start(settings)
    const url = `mqtts://loom:${encodeURIComponent('p@ss/word')}@127.0.0.1:${mosquitto.port}`
    outside = (options, filter) => mqttClient(url, { ca: readFileSync(cert), ...options }, filter)
    const args = ['--mqtt-port', String(await freePort())]
    server = await new Server({ args, env: { MQTT_URL: url, MQTT_CA_FILE: cert, METERLOOM_PMQ_QUEUES: QUEUE } }).start()
  })

  afterAll(async () => {
    await server?.remove()
    await mosquitto?.remove()
  })

  test('a rule counts exactly 10,000 messages from each across a SIGKILL, and every output arrives in order', async () => {
    const lasting = { clientId: 'listener', clean: false }
    const sides = [
      { namespace: 'default', sender: await outside({}), listener: await outside(lasting, 'counted') },
      {
        namespace: 'plant',
        sender: await embeddedClient(apiOf('plant')),
        listener: await embeddedClient(apiOf('plant'), 'counted', lasting),
      },
    ]
    let isKilled = false
    const sending = sides.map(async ({ namespace, sender, listener }) => {
      await apiOf(namespace).put('/v1/event-rules/counter', COUNTER)
      await sender.send('tariff', 'night')
      const lane = async (ids) => {
        for (const id of ids) {
          // The last ones wait, so that the kill surely falls in the middle.
          if (id === COUNT - 500) await eventually(() => isKilled).toBe(true)
          await sender.send('pulse', { id })
        }
      }
      const queue = IDS.values()
      await Promise.all(Array.from({ length: 200 }, () => lane(queue)))
      await eventually(() => listener.received.at(-1)?.[1].count).toBeGreaterThanOrEqual(COUNT)
    })
    await eventually(() => sides.every(({ listener }) => listener.received.length > 100)).toBe(true)
    await server.kill('SIGKILL')
    isKilled = true
    await server.start()
    await Promise.all(sending)

    for (const { namespace, sender, listener } of sides) {
      await apiOf(namespace).post('/v1/events/messages', { topic: 'flush', payload: 0 })
      expect(await apiOf(namespace).get('/v1/event-rules/counter/variables')).toEqual({
        count: COUNT,
        sum: (COUNT * (COUNT + 1)) / 2,
      })
      // An output may come twice, but then it is the same.
      const outputs = [...new Set(listener.received.map(([, output]) => JSON.stringify(output)))].map((text) =>
        JSON.parse(text),
      )
      expect(outputs.map(({ count }) => count)).toEqual(IDS)
      expect(new Set(outputs.map(({ id }) => id)).size).toBe(COUNT)
      expect(outputs.at(-1).tariff).toBe('night')
      await Promise.all([sender.endAsync(), listener.endAsync()])
    }
  })

  test.runIf(process.platform === 'linux')('a message on a POSIX queue triggers on-pmq and nothing else', async () => {
    const api = apiOf('default')
    const source = 'function rule() gwaPublish("heard", { gwaTrigger, gwaTopic, gwaData }) end'
    await api.put('/v1/event-rules/queued', { triggers: { 'on-pmq': ['bus/+'], 'on-publish': ['other'] }, source })
    const library = (await import('koffi')).default.load('librt.so.1')
    const queue = library.func('int mq_open(const char *name, int flags)')(QUEUE, constants.O_WRONLY)
    library.func('int mq_unlink(const char *name)')(QUEUE)
    const send = library.func('int mq_send(int queue, const char *text, size_t length, uint32_t priority)')
    for (const text of ['junk', '{"topic":"other","payload":1}', '{"topic":"bus/7","payload":{"on":true}}'])
      expect(send(queue, text, text.length, 0)).toBe(0)
    await eventually(async () => (await api.get('/v1/events/messages?topic=heard')).items).toMatchObject([
      { payload: ['PMQ', 'bus/7', { on: true }] },
    ])
  })

  test('outputs made while the broker is down are published in order once it is back, and none echoes', async () => {
    const api = apiOf('default')
    const listener = await outside({ clientId: 'patient', clean: false }, ['twice', 'goodbye'])
    await api.put('/v1/event-rules/double', {
      triggers: { 'on-publish': ['once', 'twice'] },
      source: 'function rule() if gwaTopic == "once" then gwaPublish("twice", gwaData * 2) end end',
    })
    await mosquitto.stop()
    await eventually(async () => (await api.get('/v1/events/broker')).connected).toBe(false)
    for (const payload of [1, 2, 3]) await api.post('/v1/events/messages', { topic: 'once', payload })
    await mosquitto.start(settings)
    await eventually(() => listener.received.length).toBe(3)
    await listener.send('once', 4)
    await eventually(() => listener.received.map(([, value]) => value)).toEqual([2, 4, 6, 8])
    expect((await api.get('/v1/event-rules/double')).state.executions).toBe(8)

    expect(await server.kill('SIGTERM')).toBe(0)
    await eventually(() => listener.received.at(-1)).toEqual(['goodbye', COUNT])
    await listener.endAsync()
  })
})
