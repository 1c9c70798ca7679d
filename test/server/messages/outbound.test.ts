import { describe, expect, test } from 'vitest'
import { Api, eventually } from '../../support/api.ts'
import { element, fault, receipt, startHub } from '../../unit/messages/hub.ts'
import { envelope, get, mapFor, measurements, UUID } from '../../unit/messages/samples.ts'

const OUTBOUND = '/v1/messages/outbound'
const order = (id = 'o-1', revision = 1) =>
  `<Order><mRID>${id}</mRID><revisionNumber>${revision}</revisionNumber><createdDateTime>2024-01-01T00:00:00Z</createdDateTime></Order>`

async function setUp({ onTestFinished }, { answer = undefined, ...extra } = {}) {
  const api = new Api()
  const hub = await startHub(answer, { cleanUp: onTestFinished })
  await api.put('/v1/message-maps/Order', mapFor(hub.url, extra))
  const stateOf = async (id) => (await api.get(`/v1/messages/${id}`)).state
  return { api, hub, stateOf }
}

describe.concurrent('a synchronous message', () => {
  test('is sent as it is, once, and gets its response', async (context) => {
    const body = envelope('<Reply><dossier>D-7</dossier></Reply>')
    const { api, hub } = await setUp(context, { answer: () => body, fields: { dossier_id: get('dossier') } })
    const xml = envelope(order(), { technicalMessageId: 't-1', correlationId: 'c-1' })
    const post = () => api.post(`${OUTBOUND}?environment=production`, xml, { 'Idempotency-Key': 'k' })
    const started = await post()
    expect(started).toMatchObject({ messageId: 'o-1', correlationId: 'c-1' })
    expect(await post()).toEqual(started)
    expect(await api.wait(started.runId)).toMatchObject({
      status: 'succeeded',
      result: { state: 'completed', response: { body, fields: { dossier_id: 'D-7' } } },
    })
    const headers = { soapaction: '"urn:send"', 'content-type': 'text/xml; charset=utf-8' }
    expect(hub.requests).toMatchObject([{ path: '/live/send/Order', body: xml, headers }])
  })

  test('is retried unchanged after HTTP 500 and after silence, with growing pauses', async (context) => {
    const answer = (_, count) => [{ status: 500 }, new Promise(() => {}), ''][count - 1]
    const { api, hub } = await setUp(context, { answer, hub: { request_timeout: 'PT1S' } })
    await api.succeed(OUTBOUND, order())
    const [first, second, third] = hub.requests
    expect([second.body, third.body]).toEqual([first.body, first.body])
    expect([second.at - first.at >= 1000, third.at - second.at >= 2000]).toEqual([true, true])
    const { events } = await api.get('/v1/messages/o-1')
    expect(events.filter(({ event }) => event === 'error').map(({ detail }) => detail)).toEqual([
      'the hub answered HTTP 500',
      'the hub did not answer within 1 s',
    ])
  })

  test.for([
    [{ status: 500, body: fault('s:Server', 'Busy') }, 2, 'SOAP fault s:Server: Busy'],
    [{ body: '<!DOCTYPE a><a/>' }, 1, 'the response cannot be read: the message has a DTD'],
    [{ body: receipt({ correlationId: 'c', code: '650', reason: 'Too late' }) }, 1, 'rejected (650): Too late'],
  ])('fails with its reason: %#', async ([reply, attempts, reason], context) => {
    const { api, hub } = await setUp(context, { answer: () => reply, hub: { max_attempts: 2 } })
    expect(await api.run(OUTBOUND, order())).toMatchObject({ status: 'failed', error: expect.stringContaining(reason) })
    expect(hub.requests).toHaveLength(attempts)
  })

  const multi_response = {
    multi_response: 'True',
    check_field: 'domain',
    message_id_element: 'mRID',
    creation_ts_element: 'createdDateTime',
  }

  test('is repeated with a fresh id and timestamp until the hub has no more, and the responses are ingested', async (context) => {
    const answer = (_, count) =>
      envelope(count < 3 ? measurements({ id: `r-${count}`, meter: `m${count}` }) : '<None/>')
    const { api, hub } = await setUp(context, { answer, message: { multi_response } })
    const since = Date.now() - 1000
    expect((await api.succeed(OUTBOUND, order())).result).toMatchObject({ state: 'completed', responseCount: 3 })
    const sent = (name) => hub.requests.map(({ body }) => element(body, name))
    expect(sent('mRID')).toEqual(['o-1', expect.stringMatching(UUID), expect.stringMatching(UUID)])
    expect(new Set([...sent('mRID'), ...sent('technicalMessageId')]).size).toBe(6)
    expect(sent('createdDateTime').map((time) => Date.parse(time) > since)).toEqual([false, true, true])
    expect([await api.values('m1', 'energy'), await api.values('m2', 'energy')]).toEqual([
      [1, 2, 3],
      [1, 2, 3],
    ])
    expect((await api.get(`/v1/messages/${sent('mRID')[2]}`)).messageId).toBe('o-1')
  })

  test('is repeated only up to the limit', async (context) => {
    const answer = () => '<More><registeredResource.mRID>x</registeredResource.mRID></More>'
    const { api, hub } = await setUp(context, {
      answer,
      message: { multi_response: { ...multi_response, max_requests: 2 } },
    })
    expect(await api.run(OUTBOUND, order())).toMatchObject({ status: 'stopped', result: { state: 'incomplete' } })
    expect(hub.requests).toHaveLength(2)
  })

  test('is sent by a rule, with values that stay text, and not at all if its flow fails', async (context) => {
    const { api, hub } = await setUp(context, { hub: { soap_version: '1.2' } })
    await api.put('/v1/channels/energy', { unit: 'kWh' })
    await api.put('/v1/datasources/m1', {})
    await api.write('m1', 'energy', [1])
    const source = `import { AbstractRule, RuleResult } from 'meterloom/rules'
      export class Notify extends AbstractRule {
        apply({ fail }) {
          this.sendMessage({ type: 'Order', body: { Order: { mRID: this.datasource.id, note: '</note>&' } } })
          if (fail) throw new Error('no')
          return new RuleResult({})
        }
      }`
    await api.put('/v1/rules/notify', { source })
    for (const fail of [true, false]) {
      await api.put('/v1/flows/f', { sequences: [{ source: 'energy', rules: [{ rule: 'notify', params: { fail } }] }] })
      expect((await api.run('/v1/flows/f/runs', { datasourceIds: ['m1'] })).status).toBe(fail ? 'failed' : 'succeeded')
    }
    expect(hub.requests).toHaveLength(1)
    expect(hub.requests[0].body).toContain('<Order><mRID>m1</mRID><note>&lt;/note&gt;&amp;</note></Order>')
    expect(hub.requests[0].headers['content-type']).toBe('application/soap+xml; charset=utf-8; action="urn:send"')
  })
})

describe.concurrent('a message that needs an acknowledgement', () => {
  const outbound_needs_ack = 'True'

  test('waits for the one with its correlation id, which is not acknowledged in turn', async (context) => {
    const { api, hub, stateOf } = await setUp(context, { outbound_needs_ack })
    const { runId, correlationId } = await api.post(OUTBOUND, { type: 'Order', body: order() })
    await eventually(() => stateOf('o-1')).toBe('waiting')
    expect(element(hub.requests[0].body, 'correlationId')).toBe(correlationId)
    const stateAfter = async (xml) => (await api.succeed('/v1/messages', xml)).result.state
    expect([await stateAfter(receipt({ correlationId: 'other' })), await stateOf('o-1')]).toEqual([
      'unmatched',
      'waiting',
    ])
    const ack = receipt({ correlationId })
    expect([await stateAfter(ack), await stateAfter(ack)]).toEqual(['matched', 'duplicate'])
    expect((await api.wait(runId)).status).toBe('succeeded')
    expect([await stateOf(correlationId), hub.requests.length]).toEqual(['acknowledged', 1])
  })

  test("gets one that overtakes the response with the hub's own correlation id", async (context) => {
    const answer = async () => {
      await api.succeed('/v1/messages', receipt({ correlationId: 'from-hub', code: 'A02', reason: 'Unknown EAN' }))
      return envelope('<Taken><correlationId>from-hub</correlationId></Taken>')
    }
    const { api } = await setUp(context, { outbound_needs_ack, answer })
    const run = await api.run(OUTBOUND, envelope(order(), { technicalMessageId: 't-1' }))
    expect(run).toMatchObject({
      status: 'failed',
      result: { state: 'rejected', reasonCode: 'A02', reasonText: 'Unknown EAN' },
    })
  })

  test('times out, and still records one that comes late', async (context) => {
    const { api, stateOf } = await setUp(context, { outbound_needs_ack })
    const run = await api.run(OUTBOUND, { body: order(), correlationId: 'c-1', ackTimeout: 1 })
    expect([run.status, run.error, await stateOf('c-1')]).toEqual([
      'failed',
      'no acknowledgement came within PT1S',
      'timed_out',
    ])
    await api.succeed('/v1/messages', receipt({ correlationId: 'c-1' }))
    expect(await stateOf('c-1')).toBe('acknowledged')
  })

  test('is not settled by the answer to its earlier revision, and can be cancelled', async (context) => {
    const { api, stateOf } = await setUp(context, { outbound_needs_ack })
    const send = async (revision) => {
      const { runId } = await api.post(`${OUTBOUND}?correlationId=c-1`, order('o-1', revision))
      await eventually(() => stateOf(runId)).toBe('waiting')
      return runId
    }
    const ack = receipt({ correlationId: 'c-1' })
    const first = await send(1)
    await api.succeed('/v1/messages', ack)
    const second = await send(2)
    const about =
      '<received_MarketDocument.mRID>o-1</received_MarketDocument.mRID><received_MarketDocument.revisionNumber>1</received_MarketDocument.revisionNumber>'
    for (const xml of [ack, receipt({ correlationId: 'c-1', about })]) await api.succeed('/v1/messages', xml)
    expect([await stateOf(first), await stateOf(second)]).toEqual(['acknowledged', 'waiting'])
    await api.post(`/v1/runs/${second}/cancel`)
    expect([(await api.wait(second)).status, await stateOf(second)]).toEqual(['cancelled', 'cancelled'])
  })
})
