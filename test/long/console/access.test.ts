import { request } from 'node:http'
import { expect, inject, test } from 'vitest'
import { Api } from '../../support/api.ts'

const { url, key, signInUrl } = inject('server')

const send = (address, { cookie = '', headers = {}, ...init } = {}) =>
  fetch(new URL(address, url), { redirect: 'manual', headers: { Cookie: cookie, ...headers }, ...init })

const post = (address, cookie, fields = {}, headers = { Origin: url }) =>
  send(address, { method: 'POST', cookie, headers, body: new URLSearchParams(fields) })

const cookieOf = (response) => response.headers.get('Set-Cookie')?.split(';')[0]

test('the printed link signs in, and neither it nor the cookie holds the key', async () => {
  const response = await send(signInUrl)
  const cookie = cookieOf(response)
  expect(response.headers.get('Location')).toBe('/console/default/datasources')
  expect(response.headers.get('Set-Cookie')).toMatch(/HttpOnly; SameSite=Lax/)
  expect(signInUrl + Buffer.from(cookie.split('=')[1], 'base64url')).not.toContain(key)
  expect((await send('/console/default/runs', { cookie })).status).toBe(200)
  expect((await send('/v1/runs', { cookie })).status).toBe(401)
  expect(cookieOf(await post('/console/sign-out', cookie))).toBe(`${cookie.split('=')[0]}=`)
})

test('a wrong link, key or cookie opens nothing', async () => {
  const cookie = cookieOf(await send(signInUrl))
  const refusals = [
    await send(`${signInUrl}x`),
    await send('/console/sign-in?token='),
    await post('/console/sign-in', '', { key: 'wrong' }),
    await post('/console/sign-in', '', { key: 'wr\nöng€' }),
  ]
  expect(refusals.map((response) => [response.status, cookieOf(response)])).toEqual(
    refusals.map(() => [401, undefined]),
  )
  for (const other of ['', cookie.slice(0, -4), cookie.replace('=', '=AAAA')]) {
    const response = await send('/console/default/runs?status=failed', { cookie: other })
    expect(response.headers.get('Location')).toBe('/console/sign-in?next=%2Fconsole%2Fdefault%2Fruns%3Fstatus%3Dfailed')
  }
})

test('signing in leads back to the page asked for, and never to another site', async () => {
  const after = async (next) => (await post('/console/sign-in', '', { key, next })).headers.get('Location')
  expect(await after('/console/a/runs')).toBe('/console/a/runs')
  expect(await after('//elsewhere.invalid/console/')).toBe('/console/default/datasources')
})

test('two ports of one host have cookies of different names', async () => {
  const nameAt = (Host) =>
    new Promise((done) =>
      request(signInUrl, { headers: { Host } }, (response) =>
        done(response.resume().headers['set-cookie'][0].split('=')[0]),
      ).end(),
    )
  expect(await nameAt('localhost:8470')).not.toBe(await nameAt('localhost:8471'))
})

test("a session has its key's role and namespaces, and ends with it", async () => {
  const api = new Api()
  await api.put('/v1/flows/f', { sequences: [{ rules: [{ rule: 'gap_check' }] }] })
  const made = await api.post('/v1/keys', { name: 'viewer', role: 'read', namespaces: [api.namespace] })
  const response = await post('/console/sign-in', '', { key: made.key })
  const cookie = cookieOf(response)
  const flow = `/console/${api.namespace}/flows/f`
  expect(response.headers.get('Location')).toBe(`/console/${api.namespace}/datasources`)
  expect(await (await send(flow, { cookie })).text()).not.toContain('Run flow')
  expect((await post(flow, cookie, { filter: 'a.b = 1' })).status).toBe(403)
  expect((await send('/console/default/datasources', { cookie })).status).toBe(403)
  await api.delete(`/v1/keys/${made.id}`)
  expect((await send(flow, { cookie })).headers.get('Location')).toContain('/console/sign-in')
})

test("only the console's own pages can change anything", async () => {
  const api = new Api()
  await api.put('/v1/flows/f', { sequences: [{ rules: [{ rule: 'gap_check' }] }] })
  const cookie = cookieOf(await send(signInUrl))
  const run = (headers) => post(`/console/${api.namespace}/flows/f`, cookie, { filter: 'a.b = 1' }, headers)
  const foreign = [{}, { Origin: 'null' }, { Origin: 'http://127.0.0.1:1' }, { 'Sec-Fetch-Site': 'same-site' }]
  for (const headers of foreign) expect((await run(headers)).status).toBe(403)
  expect((await api.get('/v1/runs')).items).toEqual([])
  const own = await run({ 'Sec-Fetch-Site': 'same-origin' })
  expect(own.status).toBe(303)
  expect(own.headers.get('Content-Security-Policy')).toContain("frame-ancestors 'none'")
})

test('a wrong address or input gets a page that says so', async () => {
  const api = new Api()
  await api.put('/v1/channels/raw', { unit: 'kWh' })
  await api.put('/v1/datasources/m', {})
  await api.write('m', 'raw', [1])
  const cookie = cookieOf(await send(signInUrl))
  const cases = [
    ['nowhere', 404, 'no such page'],
    ['runs/absent', 404, 'does not exist'],
    ['rules/absent', 404, 'does not exist'],
    ['runs?cursor=x', 400, 'nextCursor'],
    ['datasources?filter=a.b+%3D', 400, 'A filter compares'],
    ['datasources/m?from=2024-02-30', 400, 'is not a time'],
    ['datasources/m?from=2024-02-02&to=2024-01-01', 200, 'is before'],
    ['datasources/m?from=2025-01-01', 200, 'No readings to plot'],
    ['datasources/m?time=9999-12-31', 200, 'data-chart'],
    ['datasources/m/explain?time=2024-01-01', 404, 'does not exist'],
    ['../no%20good/runs', 400, 'must be 1 to 64 letters'],
  ]
  for (const [address, status, words] of cases) {
    const response = await send(`/console/${api.namespace}/${address}`, { cookie })
    expect([address, response.status, await response.text()]).toEqual([address, status, expect.stringContaining(words)])
  }
})
