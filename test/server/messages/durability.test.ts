import { execFileSync } from 'node:child_process'
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { Api, eventually } from '../../support/api.ts'
import { Server, tempFolder } from '../../support/process.ts'
import { mapFor, measurements } from '../../unit/messages/samples.ts'
import { receipt, startHub } from './hub.ts'

const PASSPHRASE = 'a-secret-passphrase'
const folder = tempFolder()
const file = (name) => join(folder, name)
const server = new Server({
  env: {
    METERLOOM_HUB_MMCHUB_CERT: file('client.crt'),
    METERLOOM_HUB_MMCHUB_KEY: file('client.key'),
    METERLOOM_HUB_MMCHUB_PASSPHRASE: PASSPHRASE,
    METERLOOM_HUB_MMCHUB_CA: file('hub.crt'),
    METERLOOM_HUB_MMCHUB_NAMESPACES: 'trading',
  },
})

function makeCertificate(name, protection) {
  const subject = ['-subj', `/CN=${name}`, '-addext', 'subjectAltName=IP:127.0.0.1']
  const key = [
    '-newkey',
    'ec',
    '-pkeyopt',
    'ec_paramgen_curve:prime256v1',
    '-keyout',
    file(`${name}.key`),
    ...protection,
  ]
  execFileSync('openssl', ['req', '-x509', ...key, ...subject, '-out', file(`${name}.crt`)], { stdio: 'pipe' })
}

beforeAll(() => server.start())
afterAll(async () => {
  await server.remove()
  rmSync(folder, { recursive: true })
})

test('a client certificate from the settings is shown to the hub, and to nobody else', async () => {
  makeCertificate('hub', ['-nodes'])
  makeCertificate('client', ['-passout', `pass:${PASSPHRASE}`])
  const [key, cert, ca] = ['hub.key', 'hub.crt', 'client.crt'].map((name) => readFileSync(file(name)))
  const hub = await startHub(undefined, { tls: { key, cert, ca, requestCert: true, rejectUnauthorized: true } })
  const send = async (namespace, name) => {
    const api = new Api(server, { namespace })
    const map = await api.put('/v1/message-maps/Data', mapFor(hub.url, { hub: { name, max_attempts: 1 } }))
    const run = await api.run('/v1/messages/outbound?type=Data', measurements())
    const shown = JSON.stringify([map, run, await api.get(`/v1/messages/${run.id}`), server.output])
    expect(shown).not.toMatch(new RegExp(`${PASSPHRASE}|PRIVATE KEY`))
    return run
  }
  expect((await send('trading', 'mmchub')).status).toBe('succeeded')
  expect((await send('others', 'mmchub')).status).toBe('failed')
  expect((await send('trading', 'edsn')).error).toMatch(/self.signed certificate/)
  expect(hub.requests.map(({ client }) => client)).toEqual(['client'])
})

test('after SIGKILL a wait goes on, and what was in flight is sent again unchanged', async () => {
  let killed = false
  const hub = await startHub(({ body }) => (killed || body.includes('c-waiting') ? '' : new Promise(() => {})))
  const api = new Api(server)
  await api.put('/v1/message-maps/Data', mapFor(hub.url, { outbound_needs_ack: true }))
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
})
