import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { Api, eventually } from '../../support/api.ts'
import { corpusPath } from '../../support/corpus.ts'
import { embeddedClient } from '../../support/mqtt.ts'
import { tempFolder } from '../../support/process.ts'
import { Lua } from '../../unit/events/lua.ts'

const page = readFileSync(corpusPath('reference/event-rule-engine.txt'), 'utf8')

/** The text that follows each of `landmarks` in turn, up to `end`. */
function passage(landmarks, end) {
  const start = landmarks.reduce((from, landmark) => {
    const at = page.indexOf(landmark, from)
    if (at < 0) throw new Error(`"${landmark}" is not on the page`)
    return at + landmark.length
  }, 0)
  return page.slice(start, page.indexOf(end, start))
}

const NAMED = [...page.matchAll(/Rule body \(file name: (\S+)\n\):\n(.*?)\nRule manifest file:\n(.*?)\nDescription:/gs)]
const scripts = Object.fromEntries(NAMED.map(([, name, source]) => [name, source]))
scripts['7-chained-rules-r1.lua'] = passage(['The first file contains', 'topic:\n'], '\nAs shown in')
scripts['7-chained-rules-r2.lua'] = passage(['calculating the heat index:\n'], '\nContext Persistency')

const manifest = Object.assign(
  { 'first-of-chain': { triggers: { 'on-publish': ['celsius'] }, file: 'examples/7-chained-rules-r1.lua' } },
  JSON.parse(passage(['trigger for the other rule:\n'], '\nAs defined in')),
  ...NAMED.map(([, , , entry]) => JSON.parse(entry)),
)

describe('the examples of the reference page, applied from a manifest', () => {
  const folder = tempFolder()
  let api
  let client

  /** What the rules publish on `topic` in answer to these messages and actions. */
  async function outputs(topic, ...steps) {
    const from = client.received.length
    for (const step of steps) await (typeof step === 'function' ? step() : client.send(...step))
    await api.post('/v1/events/messages', { topic: 'done', payload: from })
    await eventually(() => client.received.at(-1)).toEqual(['done', from])
    return client.received.slice(from).flatMap(([on, payload]) => (on.startsWith(topic) ? [payload] : []))
  }

  beforeAll(async () => {
    api = new Api()
    mkdirSync(join(folder, 'examples'))
    for (const [name, source] of Object.entries(scripts)) writeFileSync(join(folder, 'examples', name), source)
    writeFileSync(join(folder, 'rule-manifest.json'), JSON.stringify(manifest))
    writeFileSync(
      join(folder, 'business-params.json'),
      passage(['in some other sections.\nExample:\n'], '\nUsing Configurable'),
    )
    writeFileSync(join(folder, 'gwa-rule-engine-config.json'), page.split('Configuration File Example\n').at(-1))
    expect(await api.cli('apply', folder)).toMatchObject({ code: 0, stderr: '' })
    client = await embeddedClient(api, '#')
  })

  afterAll(async () => {
    await client?.endAsync()
    rmSync(folder, { recursive: true })
  })

  test('all eight start', async () => {
    const { items } = await api.get('/v1/event-rules')
    expect(items.map(({ state }) => state.status)).toEqual(new Array(8).fill('active'))
    expect(await api.get('/v1/business-params/device-2-parameters/configuration/allowedPacketDropRate')).toBe(6)
  })

  test('unit conversion', async () => {
    const sent = ['v1/nb/mydev/measurements/temperatureC', { ts: 1000, value: 37 }]
    expect(await outputs('v1/sb/mydev/measurements/temperatureF', sent)).toEqual([{ ts: 1000, value: 98.6 }])
  })

  test('chained rules', async () => {
    const humidity = ['v1/nb/mydev/measurements/humidity', { ts: 1, value: 10 }]
    // The page's own polynomial at 50 °F and 10 %, term by term.
    const terms = [-42.379, -102.4507615, -101.4333127, -112.377705, -17.094575, -30.7185, 4.2641, -0.4975]
    expect(await outputs('v1/sb/mydev/measurements/heat_index', ['celsius', { value: 10 }], humidity)).toMatchObject([
      {
        value: expect.closeTo(
          terms.reduce((sum, term) => sum + term),
          6,
        ),
      },
    ])
  })

  test('context persistency', async () => {
    const sent = [100, 105, 115, 125, 126, 135].map((value) => [
      'v1/nb/mydev/measurements/temperature',
      { ts: 1, value },
    ])
    const alerts = await outputs('v1/sb/mydev/alerts/temperature_high', ...sent)
    expect(alerts.map(({ set }) => set)).toEqual([false, true, true, true])
    expect(await api.get('/v1/event-rules/11-alert-state-persistence/variables')).toEqual({
      lastState: true,
      lastMessage: alerts[3].message,
    })
  })

  test('business parameters', async () => {
    const engine = (value) => ['v1/sb/mydev/measurements/engine_temp', { ts: 1, value }]
    const set = () => api.put('/v1/business-params/mydev/engine_alert/engine_temp_threshold', 100)
    const alerts = await outputs('v1/sb/mydev/alerts/engine_temp_alert', engine(200), set, engine(95), engine(101))
    expect(alerts.map((alert) => alert.set)).toEqual([false, true])
    expect((await api.get('/v1/event-rules/9-business-parameters.lua/logs')).items).toMatchObject([
      { severity: 'ERROR' },
    ])
  })

  test('on configuration change', async () => {
    const sent = ['v1/sb/mydev/measurements/temperature-config', { ts: 1, value: 110 }]
    const lower = () => api.put('/v1/business-params/mydev/alert_threshold', 100)
    expect((await outputs('v1/sb/mydev/alerts/temperature_high', sent, lower)).map(({ set }) => set)).toEqual([
      false,
      true,
    ])
  })

  test('configuration tasks', async () => {
    const set = (registers) => () => api.put('/v1/business-params/my-device-id/registers', registers)
    const tasks = await outputs('v1/sb/my-device-id/tasks/', set({ a: 0 }), set({ a: 0, b: 1 }))
    expect(tasks.map(({ type, details }) => [type, details.parameters])).toEqual([
      ['config-task', [{ id: 'a', value: 0 }]],
      ['config-task', [{ id: 'b', value: 1 }]],
    ])
  })
})

describe('the other scripts of the page', () => {
  const lua = new Lua()
  afterAll(() => lua.runner.close())

  test('scheduled actuation, at its hours on a Wednesday', async () => {
    const switched = []
    for (const hour of [6, 12, 22]) {
      const clock = `local date = os.date os.date = function(format) return date(format, ${Date.UTC(2024, 0, 3, hour) / 1000}) end`
      const modules = { actuation: scripts['5-scheduled-actuation.lua'] }
      await lua.load({ r: `${clock} require "actuation"` }, { modules })
      switched.push(
        (await lua.take([['CRON', 'r', '']])).values.map(({ details }) => /value: "(\w+)"/.exec(details)[1]),
      )
    }
    expect(switched).toEqual([['on'], [], ['off']])
  })

  test('a cached topic', async () => {
    const source = passage(['if no value is currently cached.\nExample:\n'], '\nSupported Lua Functions')
    await lua.load({ r: { source, 'cached-topics': { 'on-publish': ['example_cached_topic'] } } })
    const { logs } = await lua.take([
      ['MQTT', 'r', ''],
      ['MQTT', 'example_cached_topic', '{"value":42}'],
      ['MQTT', 'r', ''],
    ])
    expect(logs).toEqual([expect.stringMatching(/^INFO No /), expect.stringMatching(/^INFO .*: 42$/)])
  })

  test('setup and cleanup', async () => {
    const setup = passage(['Use the setup()\n', 'Example:\n'], '\nUse the cleanup()')
    const cleanup = passage(['Use the cleanup()\n', 'Example:\n'], '\nUnlike the')
    expect((await lua.load({ r: `${setup}\n${cleanup}\nfunction rule() end` })).logs).toEqual([
      expect.stringMatching(/^INFO Setting/),
    ])
    expect((await lua.load({})).logs).toEqual([expect.stringMatching(/^INFO Cleaning/)])
  })
})
