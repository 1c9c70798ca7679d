import { describe, expect, test } from 'vitest'
import { Api, eventually } from '../../support/api.ts'
import { embeddedClient } from '../../support/mqtt.ts'

const on = (...topics) => ({ 'on-publish': topics })
const publish = (api, topic, payload) => api.post('/v1/events/messages', { topic, payload })
const published = async (api, topic) =>
  (await api.get(`/v1/events/messages?topic=${encodeURIComponent(topic)}`)).items
    .map(({ payload }) => payload)
    .reverse()
const logs = async (api, id) =>
  (await api.get(`/v1/event-rules/${id}/logs`)).items.map(({ message }) => message).reverse()
const stateOf = async (api, id) => (await api.get(`/v1/event-rules/${id}`)).state

describe.concurrent('event rules', () => {
  test('a rule sees the next message on the broker, and both measurements become readings', async () => {
    const api = new Api()
    const client = await embeddedClient(api, 'v1/sb/#')
    await api.put('/v1/event-rules/kilo', {
      triggers: on('v1/nb/+/measurements/watts'),
      source: `function rule()
        gwaPublishMeasurement(GWA_SB, gwaExtractFromTopic(2), "kilowatts", gwaData.ts, gwaData.value / 1000)
      end`,
    })
    await client.send('v1/nb/pümp 1/measurements/watts', { ts: 1_700_000_000_000, value: 1250 })
    await eventually(() => client.received).toEqual([
      ['v1/sb/pümp 1/measurements/kilowatts', { ts: 1_700_000_000_000, value: 1.25 }],
    ])
    await publish(api, 'flush', 0)
    expect(await api.readings('pümp 1', 'kilowatts')).toMatchObject([{ time: '2023-11-14T22:13:20.000Z', value: 1.25 }])
    expect(await api.values('pümp 1', 'watts')).toEqual([1250])
    expect(await stateOf(api, 'kilo')).toMatchObject({ status: 'active', executions: 1, errors: 0 })
    await client.endAsync()
  })

  test('a new version cleans up, sets up and keeps its persistent variables; a deletion forgets them', async () => {
    const api = new Api()
    const rule = (name) => ({
      triggers: on('in'),
      source: `gwaDeclarePersistent("total", 0)
        local calls = 0
        function setup() gwaPublish("out", "setup ${name}") end
        function cleanup() gwaPublish("out", "cleanup ${name}") end
        function rule() calls, total = calls + 1, total + gwaData; gwaPublish("out", { calls, total }) end`,
    })
    await publish(api, 'in', 1000)
    await api.put('/v1/event-rules/sum', rule('a'))
    await publish(api, 'in', 1)
    await api.put('/v1/event-rules/sum', rule('a'))
    await publish(api, 'in', 2)
    await api.put('/v1/event-rules/sum', rule('b'))
    await publish(api, 'in', 4)
    expect(await api.get('/v1/event-rules/sum/variables')).toEqual({ total: 7 })
    await api.delete('/v1/event-rules/sum')
    await publish(api, 'in', 8)
    await api.put('/v1/event-rules/sum', rule('c'))
    await publish(api, 'in', 16)
    expect(await published(api, 'out')).toEqual([
      'setup a',
      [1, 1],
      [2, 3],
      'cleanup a',
      'setup b',
      [1, 7],
      'cleanup b',
      'setup c',
      [1, 16],
    ])
  })

  test('each change of the business parameters triggers once, with the values of that moment', async () => {
    const api = new Api()
    await api.put('/v1/event-rules/watch', {
      triggers: { 'on-config-change': true },
      source: `function rule()
        gwaPublish("out", { gwaTrigger, gwaLoadBusinessParam("boiler", "limits", "high", -1), gwaIsBusinessParamSet("site") })
      end`,
    })
    await api.put('/v1/business-params/boiler/limits/high', 90)
    await api.put('/v1/business-params/boiler/limits/high', 90)
    await api.put('/v1/business-params/site', '"north"')
    expect(await api.get('/v1/business-params')).toEqual({ boiler: { limits: { high: 90 } }, site: 'north' })
    await api.delete('/v1/business-params/boiler/limits')
    await publish(api, 'flush', 0)
    expect(await published(api, 'out')).toEqual([
      ['CFG-CHANGE', 90, false],
      ['CFG-CHANGE', 90, true],
      ['CFG-CHANGE', -1, true],
    ])
    expect(await api.refusal(404, 'GET', '/v1/business-params/boiler/limits')).toContain('"boiler/limits" is not set')
    expect(await api.refusal(409, 'PUT', '/v1/business-params/site/x', 1)).toContain('not a group')
  })

  test('a slow rule is blacklisted in view, until that is undone or the rule is changed', async () => {
    const api = new Api()
    const slow = {
      triggers: on('in'),
      max_exec_time: 30,
      source: 'function rule() while gwaData == "spin" do end gwaPublish("out", gwaData) end',
    }
    await api.put('/v1/event-rules/slow', slow)
    await publish(api, 'in', 'spin')
    await api.put('/v1/event-rules/slow', slow)
    await publish(api, 'in', 'while blacklisted')
    const reason = 'it ran for longer than its max_exec_time of 30 ms'
    expect(await stateOf(api, 'slow')).toMatchObject({ status: 'blacklisted', blacklisted: true, reason })
    expect((await api.get('/v1/event-blacklist')).items).toMatchObject([{ id: 'slow', reason }])
    expect(await logs(api, 'slow')).toEqual([`The rule is blacklisted: ${reason}`])
    await api.delete('/v1/event-blacklist/slow')
    await publish(api, 'in', 'lifted')
    await publish(api, 'in', 'spin')
    await api.put('/v1/event-rules/slow', { ...slow, max_exec_time: 40 })
    await publish(api, 'in', 'changed')
    expect((await api.get('/v1/event-blacklist')).items).toEqual([])
    await api.put('/v1/event-blacklist/slow', {})
    await api.put('/v1/event-rules/slow', slow)
    await publish(api, 'in', 'blacklisted by hand')
    expect(await published(api, 'out')).toEqual(['lifted', 'changed'])
  })

  test('ticks come from a Temporal Schedule', async () => {
    const api = new Api()
    const source = 'function rule() gwaPublish("out", { gwaTrigger, gwaTopic == nil }) end'
    await api.put('/v1/event-rules/clock', {
      triggers: { 'on-tick': ['* * * ? * MON-FRI', '* * * ? * SAT-SUN'] },
      source,
    })
    await eventually(async () => (await published(api, 'out')).slice(0, 2)).toEqual([
      ['CRON', true],
      ['CRON', true],
    ])
    await api.delete('/v1/event-rules/clock')
  })

  test('gwaGet reads the store, with what the rule has just published', async () => {
    const api = new Api()
    await api.put('/v1/channels/energy', { unit: 'kWh' })
    await api.put('/v1/datasources/m1', { name: 'Mill', tags: [{ tag: 'site', properties: { city: 'Ulm' } }] })
    await api.write('m1', 'energy', [5, 6, null])
    await publish(api, 'v1/nb/m1/alerts/door', { ts: 5, set: true, message: 'open' })
    await api.put('/v1/event-rules/reader', {
      triggers: on('ask'),
      source: `function rule()
        local task = gwaSubmitTask("m1", "reboot", { delay = 5 })
        local submitted = gwaGetTask("m1", task)
        gwaPublishTaskUpdate(GWA_NB, "m1", task, "reboot", true, { code = 0 })
        gwaPublishLog(GWA_SB, "m1", "boot", 7, "INFO", "up")
        gwaPublishMetadata(GWA_SB, "m1", "serial", "A-1")
        gwaPublishConfig(GWA_SB, "m1", "rate", 60)
        gwaPublishPeer(GWA_SB, "m1", "hub", { rssi = -70 })
        gwaPublishMeasurement(GWA_SB, "m1", "on", 9, true)
        gwaPublish("out", {
          device = gwaGetDevices("m1"), devices = #gwaGetDevices(""), nobody = gwaGetDevices("x") == GWA_JSON_NULL,
          measurements = gwaGetMeasurement("m1", ""), alert = gwaGetAlert("m1", "door"), log = gwaGetLog("m1", "boot"),
          serial = gwaGetMetadata("m1", "serial").value, rate = gwaGetConfig("m1", "rate").value,
          peer = gwaGetPeer("m1", "hub").attributes, submitted = submitted, tasks = gwaGetTask("m1", ""),
          byPath = gwaGet("/devices/m1/measurements/energy").value, wrong = select(2, pcall(gwaGet, "/etc/passwd")),
        })
      end`,
    })
    await publish(api, 'ask', null)
    expect(await published(api, 'out')).toMatchObject([
      {
        device: { id: 'm1', name: 'Mill', tags: { site: { city: 'Ulm' } } },
        devices: 1,
        nobody: true,
        measurements: [
          { id: 'energy', ts: Date.parse('2024-01-01T01:00Z'), value: 6 },
          { id: 'on', ts: 9, value: 1 },
        ],
        alert: { id: 'door', ts: 5, set: true, message: 'open' },
        log: { ts: 7, severity: 'INFO', message: 'up' },
        serial: 'A-1',
        rate: 60,
        peer: { rssi: -70 },
        submitted: { type: 'reboot', finished: false, details: { delay: 5 } },
        tasks: [{ finished: true, details: { code: 0 } }],
        byPath: 6,
        wrong: expect.stringContaining('"/etc/passwd" is not /devices'),
      },
    ])
    const first = await api.get('/v1/events/tasks?device=m1&limit=1')
    const second = await api.get(`/v1/events/tasks?device=m1&cursor=${first.nextCursor}`)
    expect([...first.items, ...second.items].map(({ payload }) => payload.finished)).toEqual([true, false])
    expect((await api.get('/v1/events/tasks?latest=true')).items).toMatchObject([
      { rule: 'reader', payload: { finished: true } },
    ])
    expect((await api.get('/v1/events/alerts')).items).toMatchObject([
      { device: 'm1', id: 'door', time: '1970-01-01T00:00:00.005Z' },
    ])
  })

  test('what cannot run is refused with its place, or shown as failed', async () => {
    const api = new Api()
    const refusal = (body) =>
      api.refusal(400, 'PUT', '/v1/event-rules/r', { triggers: on('a'), source: 'function rule() end', ...body })
    expect(await refusal({ source: 'function rule()\n  x = = 1\nend' })).toBe(
      "source: line 2: unexpected symbol near '='",
    )
    expect(await refusal({ source: 'x = 1' })).toBe('source: must define function rule()')
    expect(await refusal({ triggers: on('a/#/b') })).toContain(
      'triggers.on-publish[0]: "a/#/b": "#" must be the last level',
    )
    expect(await refusal({ triggers: { 'on-tick': ['61 * * * * *'] } })).toContain('triggers.on-tick[0]')
    expect(await refusal({ file: 'a.lua' })).toContain('"file"')
    expect(await refusal({ source: 'require "units"\nfunction rule() end' })).toContain(
      'Lua module "units" does not exist',
    )
    await api.put('/v1/event-rules/r', {
      triggers: on('a'),
      source: 'function setup() error("no luck") end function rule() end',
    })
    await eventually(() => stateOf(api, 'r')).toMatchObject({ status: 'failed', reason: 'r:1: no luck' })
  })
})
