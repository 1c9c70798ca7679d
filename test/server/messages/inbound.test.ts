import { describe, expect, test } from 'vitest'
import { Api, eventually } from '../../support/api.ts'
import { element, fault, receipt, startHub } from '../../unit/messages/hub.ts'
import { envelope, get, mapFor, measurements, UUID } from '../../unit/messages/samples.ts'

async function setUp({ onTestFinished }, { answer = undefined, ...extra } = {}) {
  const api = new Api()
  const hub = await startHub(answer, { cleanUp: onTestFinished })
  await api.put('/v1/message-maps/Data', mapFor(hub.url, extra))
  const deliver = (document) => api.run('/v1/messages', message(document))
  const values = async (meter = 'm1') => api.values(meter, 'energy')
  return { api, hub, deliver, values }
}

const message = (document = {}, technicalMessageId = crypto.randomUUID()) =>
  envelope(measurements(document), {
    ...{ technicalMessageId, correlationId: 'corr-1', senderId: 'grid', receiverId: 'us', contentType: 'Data' },
  })

describe.concurrent('an inbound message', () => {
  test('is kept as a tagged file, ingested, and then acknowledged', async (context) => {
    let storedAtAck
    const { api, hub, deliver, values } = await setUp(context, {
      answer: async () => {
        storedAtAck = await values()
      },
    })
    const run = await deliver()
    expect(run).toMatchObject({
      status: 'succeeded',
      result: { state: 'acknowledged', series: [{ count: 3, sum: 6 }] },
    })
    expect(storedAtAck).toEqual([1, 2, 3])
    const file = await api.get(`/v1/files/${run.result.fileId}`)
    expect([file.name, file.tags]).toEqual(['E23-doc-1', { SenderID: 'grid', AllocationPoint: 'm1' }])

    expect(hub.requests).toMatchObject([{ path: '/test/ack/Receipt', headers: { soapaction: '"urn:ack"' } }])
    const { body } = hub.requests[0]
    const names = ['correlationId', 'senderId', 'receiverId', 'received_MarketDocument.mRID', 'code', 'mRID']
    expect(names.map((name) => element(body, name))).toEqual([
      'corr-1',
      'us',
      'grid',
      'doc-1',
      '000',
      expect.stringMatching(UUID),
    ])
    expect(body).toContain('<Receipt xmlns="urn:example:receipt">')
    expect(body).toContain('<sender_MarketParticipant.mRID codingScheme="A01">us<')
    for (const id of ['doc-1', 'corr-1', run.id]) {
      expect(await api.get(`/v1/messages/${id}`)).toMatchObject({ runId: run.id, acknowledgement: { state: 'sent' } })
    }
  })

  test('is ingested once however often it comes, and acknowledged each time', async (context) => {
    const { api, hub, deliver, values } = await setUp(context)
    const runs = await Promise.all([deliver(), deliver()])
    expect(runs.map(({ result }) => result.state).sort()).toEqual(['acknowledged', 'duplicate'])
    const altered = await deliver({ values: [7, 7, 7] })
    expect(await values()).toEqual([1, 2, 3])
    expect(JSON.stringify((await api.get(`/v1/messages/${altered.id}`)).events)).toContain('whose content differs')
    expect(hub.requests.map(({ body }) => element(body, 'code'))).toEqual(['000', '000', '000'])
    expect((await api.get('/v1/messages/doc-1')).state).toBe('acknowledged')
    expect((await api.get('/v1/messages?messageId=doc-1&state=duplicate')).items).toHaveLength(2)
    expect((await deliver({ sender: 'another', meter: 'm2' })).result.state).toBe('acknowledged')
  })

  test('leaves the highest revision standing, whether a lower one comes with it or after it', async (context) => {
    const { deliver, values } = await setUp(context)
    await Promise.all([deliver({ revision: 2 }), deliver({ revision: 10, values: [5, 6] })])
    expect((await deliver({ revision: 3 })).result.state).toBe('superseded')
    expect(await values()).toEqual([5, 6])
  })

  test('withdraws only its own readings when it is revised', async (context) => {
    const { api, deliver, values } = await setUp(context)
    await deliver()
    await api.write('m1', 'energy', [undefined, 20])
    await deliver({ revision: 2, meter: 'm2' })
    expect([await values('m1'), await values('m2')]).toEqual([[20], [1, 2, 3]])
    await api.succeed('/v1/messages?type=Data', measurements({ revision: 3 }).replace(/<c:Series>.*<\/c:Series>/s, ''))
    expect([await values('m1'), await values('m2')]).toEqual([[20], []])
  })

  test('is rejected with a code and a reason, stores nothing, and can be sent again', async (context) => {
    const { api, hub, deliver, values } = await setUp(context)
    const run = await deliver({ values: [1, '&lt;b&gt;'] })
    expect(run).toMatchObject({ status: 'failed', result: { state: 'rejected', reasonCode: '999' } })
    expect([element(hub.requests[0].body, 'code'), element(hub.requests[0].body, 'text')]).toEqual([
      '999',
      expect.stringContaining('&lt;b&gt;'),
    ])
    await api.refusal(404, 'GET', '/v1/datasources/m1')
    expect((await deliver({ revision: 'two', id: '' })).error).toMatch(
      /revision_number: "two" is not a whole number.*message_id: the message has none/,
    )
    await deliver()
    expect(await values()).toEqual([1, 2, 3])
  })

  test('has its acknowledgement retried unchanged, and reports one that never got through', async (context) => {
    const answer = (_, count) =>
      count === 2 ? '' : { status: 500, body: count > 2 ? fault('s:Client', 'Unknown party') : '' }
    const { api, hub, deliver, values } = await setUp(context, { answer })
    expect((await deliver()).status).toBe('succeeded')
    expect(hub.requests[1].body).toBe(hub.requests[0].body)
    const run = await deliver({ id: 'doc-2', meter: 'm2' })
    expect(run.error).toBe('the acknowledgement was not delivered: SOAP fault s:Client: Unknown party')
    expect(await values('m2')).toEqual([1, 2, 3])
    expect((await api.get('/v1/messages?acknowledgement=failed')).items).toMatchObject([
      { messageId: 'doc-2', state: 'accepted' },
    ])
  })

  test('without series is acknowledged, here by a template whose values stay text', async (context) => {
    const template = '<Ok ref="{message_id}"><Code>{reason_code}</Code><Note>{note}</Note></Ok>'
    const ack_maps = {
      default: { msg_type: 'Receipt' },
      Data: { msg_type: 'Ok', default_reason_code: 'A01', template },
    }
    const { api, hub } = await setUp(context, { ack_maps, fields: { note: get('note') } })
    await api.succeed(
      '/v1/messages?type=Data&environment=production',
      '<N><mRID>a"b</mRID><note>&lt;x/&gt;{mRID}</note></N>',
    )
    expect(hub.requests[0].path).toBe('/live/ack/Ok')
    expect(hub.requests[0].body).toContain('<Ok ref="a&quot;b"><Code>A01</Code><Note>&lt;x/&gt;{mRID}</Note></Ok>')
  })

  test('that cannot be read is refused at the door', async (context) => {
    const { api } = await setUp(context)
    const refusal = (body, status = 400) => api.refusal(status, 'POST', '/v1/messages', body)
    expect(await refusal(`<!DOCTYPE a [<!ENTITY b "c">]>${message()}`)).toContain('has a DTD')
    expect(await refusal(message().slice(0, 900))).toContain('not well-formed XML: line')
    expect(await refusal('<Other/>')).toContain('there is no message map "Other"')
    expect((await api.get('/v1/messages')).items).toEqual([])
  })
})

describe.concurrent('polling', () => {
  const urls = { default: '{base_url}/send', list: '{base_url}/list', get: '{base_url}/get' }
  const soap_actions = { send_action: 'urn:send', list_action: 'urn:list', get_action: 'urn:get' }
  const listOf = (ids) =>
    envelope(`<List>${ids.map((id) => `<M><technicalMessageId>${id}</technicalMessageId></M>`).join('')}</List>`)
  const askedFor = ({ body }) => element(body.slice(body.indexOf('Body')), 'technicalMessageId')

  test('on a schedule lists, gets, ingests and acknowledges each message once', async (context) => {
    const waiting = new Set(['a', 'b'])
    const answer = (request) => {
      if (request.path === '/test/list') return listOf([...waiting])
      if (request.path === '/test/get')
        return message({ id: askedFor(request), meter: askedFor(request) }, askedFor(request))
      waiting.delete(element(request.body, 'received_MarketDocument.mRID'))
    }
    const { api, hub, values } = await setUp(context, { answer, message: { urls, soap_actions } })
    await api.put('/v1/schedules/poll', { cron: '* * * * * *', trigger: 'message_poll', properties: { type: 'Data' } })
    await eventually(() => hub.requests.length).toBeGreaterThan(0)
    await api.delete('/v1/schedules/poll')
    await eventually(() => waiting.size).toBe(0)
    expect([await values('a'), await values('b')]).toEqual([
      [1, 2, 3],
      [1, 2, 3],
    ])
    const actions = hub.requests.map(({ headers }) => headers.soapaction)
    expect(actions.filter((action) => action !== '"urn:list"').sort()).toEqual([
      '"urn:ack"',
      '"urn:ack"',
      '"urn:get"',
      '"urn:get"',
    ])
  })

  test('goes on past a message that it cannot get, and leaves one alone whose acknowledgement is under way', async (context) => {
    let release
    const held = new Promise((resolve) => (release = resolve))
    const answer = (request) => {
      if (request.path === '/test/list') return listOf(['bad', 'good'])
      if (request.path === '/test/get') return askedFor(request) === 'bad' ? '<broken' : message({}, 'good')
      return held
    }
    const { api, hub, values } = await setUp(context, { answer, message: { urls, soap_actions } })
    const acks = () => hub.requests.filter(({ path }) => path.includes('ack')).length
    const first = api.run('/v1/messages/poll', { type: 'Data' })
    await eventually(acks).toBe(1)
    expect((await api.run('/v1/messages/poll', { type: 'Data' })).result).toEqual({ listed: 2, fetched: 0 })
    release('')
    expect((await first).error).toMatch(/^get bad: the message is not well-formed XML.*kept as file-/)
    expect([await values(), acks()]).toEqual([[1, 2, 3], 1])
  })

  test('fetches acknowledgements by their own block', async (context) => {
    const answer = ({ path }) =>
      ({ '/test/acks': listOf(['r']), '/test/acks/r': receipt({ correlationId: 'c-9' }) })[path]
    const acknowledgements = { urls: { list: '{base_url}/acks', get: '{base_url}/acks/{id}' } }
    const { api, hub } = await setUp(context, { answer, outbound_needs_ack: true, hub: { acknowledgements } })
    const { runId } = await api.post('/v1/messages/outbound?type=Data&correlationId=c-9', measurements())
    await eventually(() => hub.requests.length).toBe(1)
    await api.succeed('/v1/messages/poll', { type: 'Data' })
    expect((await api.wait(runId)).result.state).toBe('acknowledged')
    expect(hub.requests).toHaveLength(3)
  })
})

test('only an admin key may save a map, whose functions may nest deeply', async () => {
  const admin = new Api()
  let deep = get('mRID')
  for (let depth = 0; depth < 250; depth++) deep = { function: 'not_null_value', args: [get('absent'), deep] }
  const save = () => admin.put('/v1/message-maps/Deep', mapFor('https://hub.example', { fields: { deep } }))
  expect((await save()).version).toBe((await save()).version)
  const { key } = await admin.post('/v1/keys', { name: 'writer', role: 'write' })
  const writer = new Api(admin.server, { namespace: admin.namespace, key })
  await writer.refusal(403, 'PUT', '/v1/message-maps/Data', mapFor('https://hub.example'))
})
