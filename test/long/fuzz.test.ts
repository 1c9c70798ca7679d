import fc from 'fast-check'
import { expect, inject, test } from 'vitest'
import { fill, furnish, idFor, listRoutes } from '../server/access/routes.ts'
import { Api } from '../support/api.ts'

const SEED = Number(process.env.FUZZ_SEED ?? 1)
const CALLS_PER_ROUTE = Number(process.env.FUZZ_CALLS ?? 4)
const PATIENCE_MS = 60_000

/** Only checked, never stored: a map names hosts that a run would call, and the others would go on firing. */
const CHECKED_ONLY = /^PUT \/v1\/(message-maps|schedules|event-rules)\//
/** These hold the answer, or the shared server, on purpose. */
const SLOW_ON_PURPOSE = ['wait', 'full']

const TIMES = ['2024-01-01', '2024-01-01T02:00:00Z', '1969-12-31', '0000-01-01', '2148-12-31T23:59', '9999-12-31']
const PLAUSIBLE = [
  [/time$|start|end$|^at$|At$|asOf|after|validFrom/i, TIMES],
  [/interval|bucket|window|timeout/i, ['PT15M', 'P1D', 'P1M', 'PT0S', 'PT0.001S', 'P9999Y']],
  [/zone/i, ['Europe/Berlin', 'Pacific/Apia', '+05:45', 'UTC']],
  [/filter/, ['x.x != 1', 'x.x = "\\"', 'not x.y > 1e400']],
  [/cron/, ['0 0 * * *', '0 0 30 2 *', '* * * * * *']],
  [/cursor/, ['"x"', '-1', '1e99', '[]', '{"version":1e18}'].map((json) => Buffer.from(json).toString('base64url'))],
  [/sql/, ['select * from root.**', 'show timeseries', 'count nodes root level=1e9', 'flush']],
  [/template/, ['g', 'g-{0}', '{9}']],
  [/group_by/, ['x.x']],
  [/^rule$/, ['gap_check', 'formula', 'store', 'standard_vee']],
  [/^source$/, ['x', 'export class X {}', 'function rule() end']],
]
const ODD_TEXTS = ['', ' ', "'", '\\', '\0', '%', '\n', '{a:String}', '__proto__', 'constructor', 'é😀', '-1', 'NaN']
const oddText = fc.constantFrom(...ODD_TEXTS, 'y'.repeat(300))
const oddNumber = fc.constantFrom(0, -1, 0.5, 2 ** 31, 2 ** 53, 1e308, -1e308, 5e-324)
const oddValue = fc.oneof(oddText, oddNumber, fc.jsonValue({ maxDepth: 2 }))

const mostly = (usual, odd, weight = 4) => fc.oneof({ arbitrary: usual, weight }, { arbitrary: odd, weight: 1 })

/** Values that mostly fit `schema`, so that they get past validation and reach the code behind it. */
function fitting(schema, name) {
  const options = schema.anyOf ?? schema.oneOf
  if (options) return fc.oneof(...options.map((option) => fitting(option, name)))
  if (schema.enum) return fc.constantFrom(...schema.enum)
  const type = [schema.type].flat()[0]
  if (type === 'boolean') return fc.boolean()
  if (type === 'array') return fc.array(valuesOf(schema.items ?? {}, name), { minLength: 1, maxLength: 3 })
  if (type === 'number' || type === 'integer')
    return mostly(fc.constantFrom(1, 2, schema.minimum ?? 0, schema.maximum ?? 3), oddNumber)
  if (type === 'string')
    return mostly(fc.constantFrom(...(PLAUSIBLE.find(([names]) => names.test(name))?.[1] ?? ['x'])), oddText)
  if (type !== 'object') return oddValue
  if (schema.properties) return objectsOf(schema)
  return fc.dictionary(mostly(fc.constant('x'), oddText), valuesOf(schema.additionalProperties ?? {}, name), {
    maxKeys: 2,
  })
}

const valuesOf = (schema, name) => mostly(fitting(schema, name), oddValue, 30)

function objectsOf({ properties, required = [] }) {
  const fields = Object.entries(properties).filter(([name]) => !SLOW_ON_PURPOSE.includes(name))
  const field = (name, schema) =>
    required.includes(name) ? valuesOf(schema, name) : mostly(fc.constant(undefined), valuesOf(schema, name), 2)
  return fc.record(Object.fromEntries(fields.map(([name, schema]) => [name, field(name, schema)])))
}

const uploads = fc.oneof(
  fc.uint8Array(),
  fc.constantFrom('<a><b/></a>', '<a', '{"body":1}', '[{}]', 'PK\x03\x04', 'time,value\n2024-01-01,1\n'),
)

const OWN_IDS = [
  [/\/(?:members|aggregate|explain|update)$|^\/v1\/aggregations/, 'sum'],
  [/\{kind\}/, 'alerts'],
]

/** What only the routes of aggregations and schedules need. */
async function furnishFurther(api) {
  await api.put('/v1/datasources/sum', { filter: 'x.x != 1', channels: ['x'] })
  const properties = { flow_id: 'x', datasourceIds: ['x'] }
  await api.put('/v1/schedules/x', { cron: '0 0 29 2 *', trigger: 'flow', properties })
}

function callsOf({ name, path, parameters = [], requestBody }, ids) {
  const inQuery = parameters.filter((parameter) => parameter.in === 'query')
  const json = requestBody?.content['application/json']?.schema
  return fc
    .record({
      id: mostly(fc.constant(OWN_IDS.find(([paths]) => paths.test(path))?.[1] ?? idFor(path, ids)), oddText),
      query: objectsOf({
        properties: Object.fromEntries(inQuery.map((parameter) => [parameter.name, parameter.schema])),
        required: inQuery.filter(({ required }) => required).map((parameter) => parameter.name),
      }),
      body: json
        ? valuesOf(json, '').map((value) => JSON.stringify(value))
        : requestBody
          ? uploads
          : fc.constant(undefined),
    })
    .map(({ id, query, body }) => {
      const given = Object.entries(query).filter(([, value]) => value !== undefined)
      const search = new URLSearchParams(
        given.map(([key, value]) => [key, typeof value === 'string' ? value : JSON.stringify(value)]),
      )
      if (CHECKED_ONLY.test(name)) search.set('dryRun', 'true')
      return { address: `${fill(path, (part) => (part === 'channel' ? 'x' : id))}?${search}`, body }
    })
}

test('no request made from the OpenAPI document gets a 5xx or goes unanswered', { timeout: 600_000 }, async () => {
  const api = new Api()
  const ids = await furnish(api, 'fuzz')
  await furnishFurther(api)
  // A backup takes no input, and would read what every other test has stored.
  const routes = (await listRoutes(inject('server'))).filter(({ path }) => path !== '/v1/backup')
  const headers = { Authorization: `Bearer ${api.key}`, 'X-Namespace': api.namespace }
  const faults = []
  const accepted = new Set()
  const fuzz = async (route) => {
    for (const { address, body } of fc.sample(callsOf(route, ids), {
      seed: SEED + routes.indexOf(route),
      numRuns: CALLS_PER_ROUTE,
    })) {
      const init = { method: route.method, headers, body, signal: AbortSignal.timeout(PATIENCE_MS) }
      const { status, text } = await fetch(api.server.url + address, init)
        .then(async (response) => ({ status: response.status, text: await response.text() }))
        .catch((error) => ({ status: 599, text: error.message }))
      if (status >= 500) faults.push(`${route.method} ${address} ${body ?? ''}: ${status} ${text}`)
      if (status < 300) accepted.add(route.name)
    }
  }
  // Reads come first and deletions last, so that both find something.
  for (const method of ['GET', 'POST', 'PUT', 'DELETE'])
    await Promise.all(routes.filter((route) => route.method === method).map(fuzz))
  expect(faults).toEqual([])
  expect(accepted.size).toBeGreaterThan(routes.length / 3)
})

test('an export in buckets that are shorter than its readings is refused', async () => {
  const api = new Api()
  await api.put('/v1/channels/x', { unit: 'kWh' })
  await api.put('/v1/datasources/x', {})
  await api.write('x', 'x', [1])
  expect(await api.refusal(400, 'GET', '/v1/export?bucket=PT15M')).toContain('bucket: is shorter')
})
