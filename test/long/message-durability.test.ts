import { afterAll, beforeAll, expect, test } from 'vitest'
import { Api, eventually } from '../support/api.ts'
import { Server } from '../support/process.ts'
import { makeCertificates, PASSPHRASE } from '../unit/messages/certificates.ts'
import { receipt, startHub } from '../unit/messages/hub.ts'
import { mapFor, measurements } from '../unit/messages/samples.ts'

const { settings, tls, remove } = makeCertificates()
const server = new Server({ env: settings })

beforeAll(() => server.start())
afterAll(async () => {
  await server.remove()
  remove()
})

test('after SIGKILL a wait goes on, and what was in flight is sent again unchanged, with the client certificate', async () => {
  let killed = false
  const hub = await startHub(({ body }) => (killed || body.includes('c-waiting') ? '' : new Promise(() => {})), { tls })
  const api = new Api(server)
  const map = await api.put('/v1/message-maps/Data', mapFor(hub.url, { outbound_needs_ack: true }))
  const send = (id) => api.post(`/v1/messages/outbound?type=Data&correlationId=c-${id}`, measurements({ id }))
  const runs = [await send('waiting'), await send('flying'), await api.post('/v1/messages?type=Data', measurements())]
  await eventually(async () => [hub.requests.length, (await api.get('/v1/messages/waiting')).state]).toEqual([
    3,
    'waiting',
  ])

  await server.kill()
  killed = true
  await server.start()
  await eventually(() => hub.requests.length).toBe(5)
  for (const id of ['waiting', 'flying']) await api.succeed('/v1/messages', receipt({ correlationId: `c-${id}` }))

  for (const { runId } of runs)
    expect(await api.wait(runId)).toMatchObject({ status: 'succeeded', result: { state: 'acknowledged' } })
  const bodies = hub.requests.map(({ body }) => body)
  expect(bodies.slice(3).sort()).toEqual(
    bodies
      .slice(0, 3)
      .filter((body) => !body.includes('c-waiting'))
      .sort(),
  )
  expect(await api.values('m1', 'energy')).toEqual([1, 2, 3])
  expect(hub.requests.map(({ client }) => client)).toEqual(Array(5).fill('client'))
  const shown = [map, await api.get('/v1/runs'), await api.get('/v1/messages/flying'), server.output]
  expect(JSON.stringify(shown)).not.toMatch(new RegExp(`${PASSPHRASE}|PRIVATE KEY`))
})
