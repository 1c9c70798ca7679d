import { createHash } from 'node:crypto'
import { describe, expect, inject, test } from 'vitest'
import { Api, eventually } from '../../support/api.ts'
import { embeddedClient } from '../../support/mqtt.ts'

const server = inject('server')

async function holder(api, fields = {}) {
  const made = await api.post('/v1/keys', { name: 'k', role: 'admin', namespaces: [api.namespace], ...fields })
  return Object.assign(new Api(server, { namespace: api.namespace, key: made.key }), { id: made.id })
}

describe.concurrent('a key', () => {
  test('works until it expires, over HTTP and at the broker', async () => {
    const api = new Api()
    const lasting = await holder(api, { expiresAt: '2100-01-01' })
    expect(await lasting.get('/v1/caller')).toEqual({ id: lasting.id, role: 'admin', namespaces: [api.namespace] })
    const brief = await holder(api, { expiresAt: new Date(Date.now() + 500).toISOString() })
    await eventually(async () => (await brief.request('GET', '/v1/runs')).body.detail).toBe('the API key has expired')
    await expect(embeddedClient(brief, undefined, { reconnectPeriod: 0 })).rejects.toMatchObject({ code: 4 })
  })

  test('stops working as soon as it is revoked', async () => {
    const api = new Api()
    const user = await holder(api)
    await user.get('/v1/runs')
    expect(await api.cli('keys', 'revoke', user.id)).toMatchObject({ code: 0 })
    expect(await user.refusal(401, 'GET', '/v1/runs')).toBe('the API key was revoked')
    await expect(embeddedClient(user, undefined, { reconnectPeriod: 0 })).rejects.toMatchObject({ code: 4 })
  })

  test('is shown once, and its hash opens nothing', async () => {
    const user = await holder(new Api())
    const hash = createHash('sha256').update(user.key).digest('hex')
    const shown = JSON.stringify([await user.get('/v1/keys'), await user.get('/v1/audit-events')])
    expect([shown.includes(user.id), shown.includes(user.key), shown.includes(hash)]).toEqual([true, false, false])
    await user.refusal(401, 'GET', '/v1/runs', undefined, { Authorization: `Bearer ${hash}` })
  })

  test('cannot make one that reaches further or lasts longer', async () => {
    const api = new Api()
    const user = await holder(api, { expiresAt: '2100-01-01' })
    const refusal = (fields) => user.refusal(403, 'POST', '/v1/keys', { name: 'k', ...fields })
    expect(await refusal({ namespaces: [api.namespace, 'default'] })).toContain('cannot reach further')
    expect(await refusal({ expiresAt: '2100-01-02' })).toContain('cannot outlast')
    for (const namespaces of [[], null]) await user.refusal(400, 'POST', '/v1/keys', { name: 'k', namespaces })
    expect(await user.post('/v1/keys', { name: 'k' })).toMatchObject({
      role: 'read',
      namespaces: [api.namespace],
      expiresAt: '2100-01-01T00:00:00.000Z',
    })
  })

  test('neither sees nor revokes one that reaches further', async () => {
    const api = new Api()
    const user = await holder(api)
    for (const namespaces of [undefined, [api.namespace, 'other']]) {
      const wider = await holder(api, { namespaces })
      await user.refusal(404, 'DELETE', `/v1/keys/${wider.id}`)
      await wider.get('/v1/runs')
    }
    expect((await user.get('/v1/keys')).items.map(({ id }) => id)).toEqual([user.id])
  })

  test('leaves an audit event for each change, and none for a read, a dry run or a refusal', async () => {
    const api = new Api()
    const user = await holder(api)
    await user.put('/v1/channels/c?dryRun=true', { unit: 'kWh' })
    await user.put('/v1/channels/c', { unit: 'kWh' })
    await user.refusal(400, 'PUT', '/v1/channels/c', { unit: 1 })
    await user.get('/v1/channels/c')
    await user.put('/v1/datasources/m', {})
    await user.delete('/v1/datasources/m')
    await api.delete(`/v1/keys/${user.id}`)
    const { items } = await api.get('/v1/audit-events')
    expect(items.reverse().map(({ actor, message }) => [actor, message])).toEqual([
      ['admin', `POST /v1/keys: ${user.id}, admin in ${api.namespace}`],
      [user.id, 'PUT /v1/channels/c'],
      [user.id, 'PUT /v1/datasources/m'],
      [user.id, 'DELETE /v1/datasources/m'],
      ['admin', `DELETE /v1/keys/${user.id}`],
    ])
  })
})
