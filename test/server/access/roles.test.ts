import { expect, inject, test } from 'vitest'
import { createApi } from '../../../dist/api/app.js'
import { Api } from '../../support/api.ts'
import { fill, furnish, idFor, listRoutes } from './routes.ts'

const server = inject('server')
const routes = await listRoutes(server)
const ROLES = ['read', 'write', 'admin']

/** The policy of docs/access.md, written without looking at what a route says of itself. */
function neededRole({ name, method }) {
  if (/ \/v1\/(keys|maintenance|backup)\b/.test(name)) return 'admin'
  if (method === 'GET' || name === 'POST /rest/v2/query') return 'read'
  return / \/v1\/(rules|event-rules|lua-modules|message-maps)\//.test(name) ? 'admin' : 'write'
}

const keyOf = async (api, role) => (await api.post('/v1/keys', { name: role, role, namespaces: [api.namespace] })).key

/** Each route's status. The unknown parameter is refused with 400 just after access is granted, so nothing is done. */
async function walk(api, headers = {}) {
  const statuses = {}
  for (const { name, method, path } of routes)
    statuses[name] = (await api.request(method, `${fill(path, () => 'x')}?unknown=1`, undefined, headers)).status
  return statuses
}

const byRoute = (pick) => Object.fromEntries(routes.map((route) => [route.name, pick(route)]))

test('the document gives each route the role that the policy does', () => {
  expect(routes.length).toBeGreaterThan(100)
  expect(byRoute((route) => route['x-role'])).toEqual(byRoute(neededRole))
})

test('only the open routes are missing from the document', () => {
  const served = createApi({})
    .routes.filter(({ method }) => method !== 'ALL')
    .map(({ method, path }) => `${method} ${path.replace(/:(\w+)/g, '{$1}')}`)
  const missing = served.filter((name) => !routes.some((route) => route.name === name))
  expect(missing.filter((name) => !/^GET \/(healthz|readyz|openapi\.json|docs(\/.*)?)$/.test(name))).toEqual([])
})

test('whatever takes source code needs an admin', () => {
  const takeCode = routes.filter(
    ({ requestBody }) => requestBody?.content['application/json']?.schema.properties?.source,
  )
  expect(takeCode.length).toBeGreaterThanOrEqual(3)
  expect(takeCode.filter((route) => route['x-role'] !== 'admin').map(({ name }) => name)).toEqual([])
})

test.concurrent.for(['', 'Bearer mlk_unknown'])('every route refuses the authorization "%s"', async (Authorization) => {
  expect(await walk(new Api(), { Authorization })).toEqual(byRoute(() => 401))
})

test.concurrent.for(ROLES)('a key with the role %s passes the routes up to that role, and no others', async (role) => {
  const api = new Api()
  const statuses = await walk(new Api(server, { namespace: api.namespace, key: await keyOf(api, role) }))
  expect(statuses).toEqual(byRoute((route) => (ROLES.indexOf(role) < ROLES.indexOf(neededRole(route)) ? 403 : 400)))
})

test.concurrent("every route refuses another namespace's admin, but the one that describes the key", async () => {
  const statuses = await walk(new Api(server, { key: await keyOf(new Api(), 'admin') }))
  expect(statuses).toEqual(byRoute(({ name }) => (name === 'GET /v1/caller' ? 400 : 403)))
})

test.concurrent("no route shows a namespace's data to another that asks for the same ids", async () => {
  const [owner, other] = [new Api(), new Api()]
  const mark = `mark-${crypto.randomUUID()}`
  const ids = await furnish(owner, mark)
  await owner.post('/v1/keys', { name: mark, namespaces: [owner.namespace] })
  const showing = async (api) => {
    const scoped = new Api(server, { namespace: api.namespace, key: await keyOf(api, 'admin') })
    const names = []
    for (const { name, path } of routes.filter(({ method }) => method === 'GET')) {
      const { body } = await scoped.request(
        'GET',
        fill(path, () => idFor(path, ids)),
      )
      if (JSON.stringify(body).includes(mark)) names.push(name)
    }
    return names
  }
  expect((await showing(owner)).length).toBeGreaterThan(15)
  expect(await showing(other)).toEqual([])
  const scoped = new Api(server, { namespace: other.namespace, key: await keyOf(other, 'admin') })
  for (const path of ['/v1/backup', '/metrics']) await scoped.refusal(403, 'GET', path)
  await other.refusal(404, 'GET', '/v1/datasources/x/channels/x/readings')
  await other.refusal(404, 'POST', `/v1/runs/${ids.run}/cancel`)
  await other.refusal(404, 'DELETE', `/v1/files/${ids.file}`)
})
