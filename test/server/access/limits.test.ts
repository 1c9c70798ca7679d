import { once } from 'node:events'
import { request } from 'node:http'
import { expect, test } from 'vitest'
import { Api } from '../../support/api.ts'

const MIB = 2 ** 20

test.for([
  ['/v1/datasources', 64 * MIB],
  ['/v1/files', 8192 * MIB],
  ['/v1/files/inspect', 256 * MIB],
  ['/v1/messages', 16 * MIB],
])('%s refuses a body that is too large before any of it is sent', async ([path, limit]) => {
  const { server, key, namespace } = new Api()
  const headers = { Authorization: `Bearer ${key}`, 'X-Namespace': namespace, 'Content-Length': limit + 1 }
  const sending = request(server.url + path, { method: 'POST', headers, agent: false })
  sending.flushHeaders()
  const [response] = await once(sending, 'response')
  sending.destroy()
  expect(response.statusCode).toBe(413)
})

test('input at a limit is taken, and one step past it is refused with the figure', async () => {
  const api = new Api()
  const nested = (depth) => `${'('.repeat(depth)}a.b = 1${')'.repeat(depth)}`
  const cases = [
    [256, (size) => ['PUT', `/v1/channels/${'c'.repeat(size)}`, { unit: 'kWh' }]],
    [10_000, (size) => ['GET', `/v1/datasources?limit=${size}`]],
    [64, (size) => ['GET', `/v1/datasources?filter=${encodeURIComponent(nested(size))}`]],
    [65_536, (size) => ['GET', `/v1/datasources?filter=${'a.b='.padEnd(size, 'x')}`]],
    [255, (size) => ['GET', `/v1/fire-times?cron=${'0'.padEnd(size - 7, '+')}0+*+*+*`]],
  ]
  for (const [limit, requestOf] of cases) {
    await api.call(...requestOf(limit))
    expect((await api.refusal(400, ...requestOf(limit + 1))).replaceAll(',', '')).toContain(String(limit))
  }
  expect(await api.refusal(400, 'POST', '/v1/datasources', '['.repeat(1e5) + ']'.repeat(1e5))).toContain('100 levels')
})
