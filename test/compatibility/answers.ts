const LISTS =
  `channels transformations rules flows schedules message-maps event-rules lua-modules business-params keys files
  aggregations messages runs flow-metadata audit-events events/messages events/alerts`.split(/\s+/)

const PATHS = [
  '/v1/datasources/m2/tags',
  '/v1/datasources/district-north/members',
  '/v1/datasources/m1/channels/raw/annotations',
  '/v1/datasources/m1/channels/clean/readings?bucket=P1D&details=true',
  '/v1/message-maps/Data/versions',
  '/v1/messages/out-1',
  '/v1/event-rules/count/variables',
  '/v1/event-rules/count/logs',
  '/v1/export?datasource=corrected&format=csv',
]

const QUERIES = ['SHOW STORAGE GROUP', 'SHOW TIMESERIES root.plant', 'SELECT * FROM root.plant.pump']

/** What depends on Temporal or on today's date, neither of which a dump holds. */
const PASSING = ['temporalUrl', 'nextFireTimes', 'lastFireTime', 'paused']

export async function answerTo(api, { path, body }) {
  const answer = await api.call(body ? 'POST' : 'GET', path, body)
  return JSON.parse(JSON.stringify(answer, (key, value) => (PASSING.includes(key) ? undefined : value)))
}

/** Requests that between them read all that `exercise` stored, each with its answer. */
export async function collectAnswers(api) {
  const paths = [...LISTS.map((list) => `/v1/${list}`), ...PATHS, '/v1/datasources']
  for (const { id } of (await api.get('/v1/datasources')).items) {
    const channels = `/v1/datasources/${encodeURIComponent(id)}/channels`
    for (const channel of (await api.get(channels)).items)
      paths.push(`${channels}/${encodeURIComponent(channel.id)}/readings?details=true`)
  }
  for (const { id } of (await api.get('/v1/files')).items) paths.push(`/v1/files/${id}/content`)
  for (const { id } of (await api.get('/v1/runs?flowId=picky')).items)
    paths.push(`/v1/runs/${id}`, `/v1/runs/${id}/outcomes`)
  const [{ time }] = (await api.get('/v1/audit-events?source=api')).items.filter(({ message }) =>
    /compact/.test(message),
  )
  paths.push(`/v1/datasources/corrected/channels/raw/readings?asOf=${time}`)

  const requests = [
    ...paths.map((path) => ({ path })),
    ...QUERIES.map((sql) => ({ path: '/rest/v2/query', body: { sql } })),
  ]
  return Promise.all(requests.map(async (request) => ({ ...request, answer: await answerTo(api, request) })))
}
