import { afterAll, describe, expect, test } from 'vitest'
import { callHub, describeFailure } from '../../../activities/messages/hub-client.ts'
import { backOff } from '../../../domain/messages/retries.ts'
import { readHubSettings } from '../../../domain/messages/settings.ts'
import { stampOf } from '../../../formats/messages/map-message.ts'
import { Message } from '../../../formats/messages/message.ts'
import { listedIds, pollRequestOf } from '../../../formats/messages/polling.ts'
import { makeCertificates, PASSPHRASE } from './certificates.ts'
import { fault, startHub } from './hub.ts'
import { envelope } from './samples.ts'

const hub = { name: 'mmchub' }

async function failureAt({ url }, variables = {}) {
  const call = { hub, url, action: '', namespace: 'trading', environment: 'test', bytes: Buffer.from(envelope('<a/>')) }
  return (await callHub(readHubSettings(variables), call, new AbortController().signal)).failure
}

const fault12 =
  '<e:Envelope xmlns:e="http://www.w3.org/2003/05/soap-envelope"><e:Body><e:Fault><e:Code><e:Value>e:Sender</e:Value></e:Code><e:Reason><e:Text>No</e:Text></e:Reason></e:Fault></e:Body></e:Envelope>'

test.each([
  ['the hub answered HTTP 500', { status: 500 }, 10],
  ['the hub answered HTTP 404', { status: 404 }, 1],
  ['SOAP fault s:Server: Busy', { status: 500, body: fault('s:Server', 'Busy') }, 3],
  ['SOAP fault s:Client: Bad EAN', { status: 500, body: fault('s:Client', 'Bad EAN') }, 1],
  ['SOAP fault e:Sender: No', { status: 200, body: fault12 }, 1],
  ['the hub answered HTTP 307, and redirects are not followed', { status: 307, headers: { Location: '/else' } }, 1],
])('a failure has its reason and its number of attempts: %s', async (reason, reply, attempts) => {
  const server = await startHub(() => reply)
  const failure = await failureAt(server)
  const last = Array.from({ length: 20 }, (_, index) => backOff(hub, 'message', index + 1, failure)).indexOf(undefined)
  expect([describeFailure(failure), last + 1, server.requests.length]).toEqual([reason, attempts, 1])
})

test('Retry-After, as seconds or as a date, lengthens a pause up to an hour', async () => {
  const pauseAfter = async (after) =>
    backOff(
      hub,
      'message',
      1,
      await failureAt(await startHub(() => ({ status: 429, headers: { 'Retry-After': after } }))),
    )
  const given = ['120', '0', 'soon', 'Fri, 01 Jan 2100 00:00:00 GMT', 'Sat, 01 Jan 2000 00:00:00 GMT']
  const pauses = []
  for (const after of given) pauses.push(await pauseAfter(after))
  expect(pauses).toEqual([120_000, 1000, 1000, 3_600_000, 1000])
})

describe('a client certificate', () => {
  const { settings, tls, file, remove } = makeCertificates()
  afterAll(remove)
  const pfx = {
    METERLOOM_HUB_MMCHUB_CERT: undefined,
    METERLOOM_HUB_MMCHUB_KEY: undefined,
    METERLOOM_HUB_MMCHUB_TEST_PFX: file('client.pfx'),
  }

  test.each([
    ['as PEM', { METERLOOM_HUB_MMCHUB_NAMESPACES: 'a, trading' }],
    ['as PKCS #12', pfx],
  ])('is shown to the hub %s', async (_, variables) => {
    const server = await startHub(undefined, { tls })
    expect(await failureAt(server, { ...settings, ...variables })).toBeUndefined()
    expect(server.requests).toMatchObject([{ client: 'client' }])
  })

  test.each([
    ['another namespace', { ...settings, METERLOOM_HUB_MMCHUB_NAMESPACES: 'others' }, /request failed/],
    ['a hub that is not trusted', { ...settings, METERLOOM_HUB_MMCHUB_CA: undefined }, /self.signed certificate/],
    ['a file that is missing', { ...settings, METERLOOM_HUB_MMCHUB_KEY: PASSPHRASE }, /KEY setting cannot be read/],
  ])('is not shown for %s', async (_, variables, cause) => {
    const server = await startHub(undefined, { tls })
    const { reason } = await failureAt(server, variables)
    expect(reason).toMatch(cause)
    expect(reason).not.toContain(PASSPHRASE)
    expect(server.requests).toEqual([])
  })

  test('that cannot be opened is not tried again', async () => {
    const variables = { ...settings, ...pfx, METERLOOM_HUB_MMCHUB_PASSPHRASE: 'wrong' }
    const failure = await failureAt(await startHub(undefined, { tls }), variables)
    expect(failure).toMatchObject({ passing: false, reason: expect.stringContaining("hub's certificate settings") })
  })
})

test("a map's own poll requests are filled with text, and its id_path finds the ids", () => {
  const polling = { list_request: '<L by="{party_id}">{msg_type}</L>', get_request: '<G>{id}</G>', id_path: 'I/@key' }
  const query = { hub: { ...hub, party_id: 'a&b', message: { polling } }, block: 'message', type: 'Data' }
  const request = (id) => Buffer.from(pollRequestOf(query, stampOf([], 0), id)).toString()
  expect(request(undefined)).toContain('<L by="a&amp;b">Data</L>')
  expect(request('<k>')).toContain('<G>&lt;k&gt;</G>')
  const list = Message.read(Buffer.from('<R><id>no</id><I key="1"/><I key="2"/><I key="1"/></R>'))
  expect(listedIds(query, list)).toEqual(['1', '2'])
})
