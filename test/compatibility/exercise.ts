import { expect } from 'vitest'
import { eventually } from '../support/api.ts'
import { receipt } from '../unit/messages/hub.ts'
import { envelope, mapFor, measurements } from '../unit/messages/samples.ts'

// Uses every feature once, so that each workflow leaves a history and each table some rows.

const RANGE = { startDatetime: '2024-01-01', endDatetime: '2024-01-02' }
const tagsOf = (district) => [{ tag: 'connection', properties: { active: true, district, rating: 3.5 } }]

const PREPARED_RULE = `import { AbstractRule, FlowCancelException, RuleResult } from 'meterloom/rules'
export class Picky extends AbstractRule {
  prepareContext() { return { wanted: 'm1' } }
  apply() {
    if (this.datasource.id !== 'm1') throw new FlowCancelException('not this one')
    return new RuleResult()
  }
}`

const LUA_RULE = `gwaDeclarePersistent("seen", 0)
function rule()
  seen = seen + 1
  print("seen", seen)
  gwaPublish("v1/nb/pump/alerts/seen", { ts = 1704067200000, state = "set" })
end`

async function flowsAndAggregations(api) {
  const items = ['m1', 'm2', 'm3'].map((id, index) => ({
    id,
    timezone: 'Europe/Berlin',
    tags: tagsOf(index < 2 ? 'north' : 'süd'),
  }))
  await api.post('/v1/datasources', { items })
  await api.post('/v1/datasources/m2/tags', { tags: [{ ...tagsOf('süd')[0], validFrom: '2024-01-01T02:00' }] })
  const rows = items.flatMap(({ id }) =>
    ['00', '15', '45'].map((minute) => `${id},2024-01-01 01:${minute},1.${minute}`),
  )
  await api.succeed(
    '/v1/files?name=readings.csv&transformation=fleet_readings',
    `meter,start,kwh\n${rows.join('\n')}\n`,
  )
  expect((await api.run('/v1/files?name=bad.csv&transformation=fleet_readings', 'a,b\n1,2\n')).status).toBe('failed')

  const aggregation = await api.succeed('/v1/aggregations', {
    vds_filter: 'connection.active = true',
    group_by: 'connection.district',
    channel_list: 'raw, clean',
    vds_id_template: 'district-{0}',
    flow_id: 'report_group',
    live: true,
  })
  await api.write('m3', 'raw', [7], { start: '2024-01-01T05:00Z', minutes: 15 })
  await eventually(() => api.values('district-süd', 'raw')).toContain(7)

  await api.put('/v1/rules/picky', { source: PREPARED_RULE })
  await api.put('/v1/flows/picky', { sequences: [{ source: 'raw', rules: [{ rule: 'picky' }] }] })
  await api.run('/v1/flows/picky/runs', { filter: 'connection.active = true', ...RANGE })
  const { runId } = await api.post('/v1/flows/picky/runs', { datasourceIds: ['m1'], countdown: 3600 })
  await api.post(`/v1/runs/${runId}/cancel`)
  await api.wait(runId)

  const properties = { flow_id: 'picky', datasourceIds: ['m1'] }
  await api.put('/v1/schedules/yearly', { cron: '0 0 1 1 *', trigger: 'flow', properties })
  await api.succeed('/v1/schedules/yearly/backfill', { start: '2024-01-01', end: '2024-02-01' })
  return aggregation
}

async function storage(api) {
  await api.put('/v1/datasources/corrected', {})
  const odd = [1 / 3, -0.25, 1e21, { value: 2, quality: 'estimated', attributes: { by: 'hand' } }]
  for (const values of [[1, 2, 3, 4, 5], odd, [undefined, null]]) await api.write('corrected', 'raw', values)
  await api.succeed('/v1/maintenance/compact', { full: true })
  await api.write('corrected', 'raw', [9], { start: '2024-01-01T04:00Z' })
  const sql = `SET STORAGE GROUP TO root.plant;
    CREATE TIMESERIES root.plant.pump.speed WITH DATATYPE=DOUBLE, ENCODING=PLAIN TAGS(unit=rpm);
    INSERT INTO root.plant.pump(timestamp, speed, state, old) VALUES (1704067200000, 1.5, 'on', 1);
    DELETE TIMESERIES root.plant.pump.old`
  await api.post('/rest/v2/nonQuery', { sql })
}

async function events(api) {
  await api.put('/v1/business-params/tariff/peak', 0.31)
  await api.put('/v1/event-rules/count', { source: LUA_RULE, triggers: { 'on-publish': ['v1/nb/+/measurements/+'] } })
  await api.put('/v1/event-rules/tick', { source: 'function rule() end', triggers: { 'on-tick': ['0 0 1 1 *'] } })
  const payload = { ts: 1_704_067_200_000, value: 12.5 }
  await api.post('/v1/events/messages?wait=100', { topic: 'v1/nb/pump/measurements/watts', payload })
}

/** What the hub of `exercise` answers. */
export function answerAsHub({ path }) {
  if (path === '/test/list') return envelope('<List><M><technicalMessageId>t-1</technicalMessageId></M></List>')
  const header = { technicalMessageId: 't-1', senderId: 'grid' }
  return path === '/test/get' ? envelope(measurements({ meter: 'polled' }), header) : ''
}

async function messages(api, hub) {
  const message = {
    urls: { default: '{base_url}/send', list: '{base_url}/list', get: '{base_url}/get' },
    soap_actions: { send_action: 'urn:send', list_action: 'urn:list', get_action: 'urn:get' },
  }
  await api.put('/v1/message-maps/Data', mapFor(hub.url, { message, outbound_needs_ack: true }))
  await api.succeed('/v1/messages/poll', { type: 'Data' })
  const sent = await api.post('/v1/messages/outbound?type=Data&correlationId=c-1', measurements({ id: 'out-1' }))
  await eventually(() => hub.requests.map(({ path }) => path)).toContain('/test/send')
  await api.succeed('/v1/messages', receipt({ correlationId: 'c-1' }))
  expect((await api.wait(sent.runId)).status).toBe('succeeded')
  // Whoever opens the recorded data must not call a port that is no longer ours.
  await api.put('/v1/message-maps/Data', mapFor('https://hub.invalid'))
}

/** What would otherwise take minutes or a hundred runs to come about is started through Temporal. */
async function timers(api, temporal, parent) {
  for await (const { scheduleId } of temporal.schedule.list()) {
    const handle = temporal.schedule.getHandle(scheduleId)
    await handle.trigger()
    const latest = async () => (await handle.describe()).info.recentActions.at(-1)?.action.workflow.workflowId
    await eventually(latest).toBeDefined()
    await temporal.workflow.getHandle(await latest()).result()
  }
  const args = [
    { namespace: api.namespace, id: parent.id, kind: parent.kind, summary: '' },
    { countdown: 0, id: '~' },
    0,
  ]
  await temporal.workflow.execute('moreChildren', { taskQueue: 'meterloom', workflowId: 'more-children', args })
  const upkeep = temporal.workflow.getHandle('upkeep')
  const { runId } = await upkeep.describe()
  await upkeep.signal('now')
  await eventually(async () => (await upkeep.describe()).runId).not.toBe(runId)
}

export async function exercise(api, { hub, temporal }) {
  expect(await api.cli('apply', 'examples')).toMatchObject({ code: 0 })
  await api.delete('/v1/schedules/nightly_districts')
  await api.delete('/v1/message-maps/NotifyValidatedMeasureData_MarketDocument')
  await api.post('/v1/keys', { name: 'dashboards', namespaces: [api.namespace], expiresAt: '2100-01-01' })
  const [aggregation] = await Promise.all([flowsAndAggregations(api), storage(api), events(api), messages(api, hub)])
  await timers(api, temporal, aggregation)
}
