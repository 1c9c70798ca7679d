import { once } from 'node:events'
import { request } from 'node:http'
import { beforeAll, describe, expect, test } from 'vitest'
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

const list = (size, itemOf) => Array.from({ length: size }, (_, index) => itemOf(index))
const nest = (depth, inner, open = '(', close = ')') => open.repeat(depth) + inner + close.repeat(depth)
const tagged = (tags) => ['PUT', '/v1/datasources/tagged', { tags }]
const flow = (sequences, rules) => [
  'PUT',
  '/v1/flows/long?dryRun=true',
  { sequences: list(sequences, () => ({ source: 'c0', rules: list(rules, () => ({ rule: 'gap_check' })) })) },
]
const run = (fields) => ['POST', '/v1/flows/f/runs', { datasourceIds: ['m'], countdown: 86_400, ...fields }]
const aggregate = (fields) => [
  'POST',
  '/v1/aggregations',
  { vds_filter: 'a.b = 1', channel_list: 'c0', vds_id_template: 'v', dryRun: true, ...fields },
]
const publish = (topic, payload = '') => ['POST', '/v1/events/messages', { topic, text: payload }]
const query = (sql, fields = {}) => ['POST', '/rest/v2/query', { sql, ...fields }]
const READINGS = '/v1/datasources/m/channels/c0/readings'
const RULE = "import { AbstractRule } from 'meterloom/rules'\nexport class Long extends AbstractRule { apply() {} } //"

/** Each limit, a request of a given size, and how the refusal words the limit if not as that number. */
const CASES = {
  'the depth of a body': [100, (size) => ['PUT', '/v1/business-params/deep', nest(size, '"\\"[["', '[', ']')]],
  'an id': [256, (size) => ['PUT', `/v1/channels/${'c'.repeat(size)}`, { unit: 'kWh' }]],
  'a page': [10_000, (size) => ['GET', `/v1/datasources?limit=${size}`]],
  'a page of readings': [100_000, (size) => ['GET', `${READINGS}?limit=${size}`]],
  tags: [10_000, (size) => tagged(list(size, (index) => ({ tag: `t${index}` })))],
  "a tag's value": [4096, (size) => tagged([{ tag: 't', properties: { p: 'x'.repeat(size) } }])],
  'an interval': [
    400,
    (size) => ['POST', READINGS, { interval: `P${size}D`, readings: [{ time: '2024-01-01', value: 1 }] }],
  ],
  "a key's namespaces": [
    100,
    (size) => ['POST', '/v1/keys', { name: 'k', namespaces: list(size, (index) => `limits-${index}`) }],
  ],
  'a countdown': [31_622_400, (countdown) => run({ countdown })],
  'flow properties': [65_536, (size) => run({ flowProperties: { p: 'x'.repeat(size - 8) } }), '64 KiB'],
  'a cron expression': [255, (size) => ['GET', `/v1/fire-times?cron=${'0'.padEnd(size - 7, '+')}0+*+*+*`]],
  "a filter's depth": [64, (size) => ['GET', `/v1/datasources?filter=${encodeURIComponent(nest(size, 'a.b = 1'))}`]],
  "a filter's length": [65_536, (size) => ['GET', `/v1/datasources?filter=${'a.b='.padEnd(size, 'x')}`]],
  'properties to group by': [8, (size) => aggregate({ group_by: list(size, (index) => `a.p${index}`) })],
  'channels to aggregate': [100, (size) => aggregate({ channel_list: list(size, (index) => `c${index}`) })],
  "a file's tags": [64, (size) => ['GET', `/v1/files?tags=${list(size, (index) => `t${index}=1`)}`]],
  "a rule's source": [262_144, (size) => ['PUT', '/v1/rules/long', { source: RULE.padEnd(size, 'x') }]],
  sequences: [100, (size) => flow(size, 1)],
  'rules in a sequence': [100, (size) => flow(1, size)],
  'a script': [1_000_000, (size) => ['PUT', '/v1/lua-modules/long', { source: '--'.padEnd(size, 'x') }]],
  'business parameters': [4_000_000, (size) => ['PUT', '/v1/business-params', { p: 'x'.repeat(size - 8) }]],
  'a payload': [4 * MIB, (size) => publish('big', 'x'.repeat(size))],
  "a topic's length": [1024, (size) => publish('t'.repeat(size))],
  "a topic's levels": [100, (size) => publish(list(size, () => 't').join('/'))],
  max_exec_time: [
    60_000,
    (size) => [
      'PUT',
      '/v1/event-rules/r',
      { source: 'function rule() end', triggers: { 'on-publish': ['r'] }, max_exec_time: size },
    ],
  ],
  'a request of path SQL': [4_000_000, (size) => query('show storage group'.padEnd(size))],
  row_limit: [1_000_000, (size) => query('show storage group', { row_limit: size })],
  'the paths of a SELECT': [10_000, (size) => query(`select ${list(size, (index) => `s${index}`)} from root.g.d`)],
  'nested conditions': [50, (size) => query(`select s from root.g.d where ${nest(size, 'time > 1')}`)],
  'the nodes of a path': [64, (size) => query(`show timeseries root${'.n'.repeat(size - 1)}`)],
  // A pair counts 16 bytes more than its texts.
  'the tags of a series': [
    700,
    (size) => [
      'POST',
      '/rest/v2/nonQuery',
      {
        sql: `set storage group to root.g${size}; create timeseries root.g${size}.d.s with datatype=TEXT tags(t=${'x'.repeat(size - 17)})`,
      },
    ],
  ],
}

describe('input at a limit is taken, and one step past it is refused with the figure', () => {
  const api = new Api()
  beforeAll(async () => {
    await Promise.all(list(100, (index) => api.put(`/v1/channels/c${index}`, { unit: 'kWh' })))
    await api.put('/v1/datasources/m', {})
    await api.put('/v1/flows/f', { sequences: [{ source: 'c0', rules: [{ rule: 'gap_check' }] }] })
  })

  test.for(Object.keys(CASES))('%s', async (name) => {
    const [limit, requestOf, wording = limit] = CASES[name]
    const taken = await api.request(...requestOf(limit))
    expect(taken.status, JSON.stringify(taken.body).slice(0, 300)).toBeLessThan(300)
    const { status, body } = await api.request(...requestOf(limit + 1))
    expect([400, 413]).toContain(status)
    expect(body.detail ?? body.message).toMatch(new RegExp(`\\b${wording}\\b`))
  })
})
