import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { Api } from '../support/api.ts'

// More meters than one batch of a flow holds.
const METERS = 520
const HOURS = 6
const GROUPS = 3
const meters = [...Array(METERS).keys()]
const hours = [...Array(HOURS).keys()]
const timeOf = (hour) => new Date(Date.UTC(2024, 0, 1, hour)).toISOString()
const readingOf = (meter, hour) => meter * 10 + hour

/** A client as the docs describe it: it repeats a request that got no answer or a 503, under one Idempotency-Key. */
export class PatientApi extends Api {
  async request(method, path, body = undefined, headers = {}) {
    const keyed = { 'Idempotency-Key': randomUUID(), ...headers }
    for (const deadline = Date.now() + 300_000; Date.now() < deadline; await sleep(300)) {
      const answer = await super.request(method, path, body, keyed).catch(() => undefined)
      if (answer && answer.status !== 503) return answer
    }
    throw new Error(`${method} ${path} was never answered`)
  }

  wait = async (runId) => {
    for (;;) {
      const run = await this.get(`/v1/runs/${runId}?wait=30`)
      if (run.endedAt) return run
    }
  }
}

// It writes where it reads, so a step that takes effect twice shows in the values. Its pause makes it easy to hit.
const ADD = `import { AbstractRule, RuleResult } from 'meterloom/rules'
  export class Add extends AbstractRule {
    prepareContext({ amount }) {
      return { amount }
    }
    apply({ pause = 0 }) {
      for (const until = Date.now() + pause; Date.now() < until; );
      const { amount } = this.context
      const sum = this.dataframe.get('e').map((value) => value + amount)
      this.storeTimeseries(sum, 'e')
      this.storeAnnotations(sum.map(() => ({ amount })), 'e', 'added')
      const before = this.datasource.getLatestTagVersion('visits')?.properties.count ?? 0
      this.addTags({ tag: 'visits', properties: { count: Number(before) + 1 } })
      this.ruleLogger.info('added ' + amount)
      return new RuleResult()
    }
  }`

export const flowOf = (params, ...more) => ({ sequences: [{ source: 'e', rules: [{ rule: 'add', params }, ...more] }] })

export const FILE = `meter,start,kwh\n${meters
  .flatMap((meter) => hours.map((hour) => `m${meter},${timeOf(hour)},${readingOf(meter, hour)}\n`))
  .join('')}`

const LAYOUT = {
  timezone: 'UTC',
  datasource: { column: 'meter' },
  time: { start: { column: 'start' }, interval: 'PT1H' },
  values: [{ column: 'kwh', channel: 'e', unit: 'kWh' }],
}

const gridTag = (group) => ({ tag: 'grid', properties: { main: true, group } })
const BY_GROUP = { vds_filter: 'grid.main = true', group_by: 'grid.group', channel_list: 'e' }

export async function defineFleet(api) {
  await api.put('/v1/channels/e', { unit: 'kWh' })
  await api.put('/v1/rules/add', { source: ADD })
  await api.put('/v1/transformations/plain', LAYOUT)
  await api.post('/v1/datasources', {
    items: meters.map((meter) => ({ id: `m${meter}`, tags: [gridTag(meter % GROUPS)] })),
  })
}

/** Ingestion, its flow, the flow that this chains, an aggregation with a flow on each group, and a live aggregation. */
export async function runWorkload(api) {
  await defineFleet(api)
  await api.put('/v1/flows/second', flowOf({ amount: 10, pause: 2 }))
  await api.put('/v1/flows/first', flowOf({ amount: 1 }, { rule: 'chain_flow', params: { flow_id: 'second' } }))
  await api.put('/v1/flows/by_hand', flowOf({ amount: 100, pause: 2 }))
  await api.put('/v1/flows/on_group', flowOf({ amount: 0.5 }))
  await api.put('/v1/transformations/layout', { ...LAYOUT, flow: 'first' })
  await api.succeed('/v1/files?name=day.csv&transformation=layout', FILE)
  await api.succeed('/v1/aggregations', { ...BY_GROUP, vds_id_template: 'live-{0}', live: true })
  await api.succeed('/v1/flows/by_hand/runs', { filter: 'grid.main = true' })
  await api.post('/v1/datasources/m0/tags', { tags: [gridTag(1)] })
  await api.succeed('/v1/aggregations', { ...BY_GROUP, vds_id_template: 'sum-{0}', flow_id: 'on_group' })
}

/** The values of the channel `e` that the workload must leave, by datasource. */
export function expectedValues() {
  const values = Object.fromEntries(meters.map((meter) => [`m${meter}`, hours.map((h) => readingOf(meter, h) + 111)]))
  for (let group = 0; group < GROUPS; group++) {
    const members = meters.filter((meter) => (meter === 0 ? 1 : meter % GROUPS) === group)
    values[`live-${group}`] = hours.map((hour) => members.reduce((sum, meter) => sum + values[`m${meter}`][hour], 0))
    values[`sum-${group}`] = values[`live-${group}`].map((sum) => sum + 0.5)
  }
  return values
}

const RUNS = "SELECT * FROM runs FINAL WHERE $HERE AND created_by != 'system'"

// All that a namespace holds, less ids and times of day. How many rounds a live aggregation takes is up to timing.
const STORED = {
  readings: 'SELECT datasource, channel, time, interval_ms, value, quality FROM readings WHERE $HERE',
  annotations: 'SELECT datasource, channel, name, rule, flow, times, data FROM annotations FINAL WHERE $HERE',
  tags: 'SELECT datasource, tag, valid_from, removed, properties FROM tags FINAL WHERE $HERE',
  datasources: 'SELECT id, argMax((deleted, timezone), version) FROM datasources WHERE $HERE GROUP BY id',
  outcomes: 'SELECT datasource, flow, status, message FROM flow_outcomes FINAL WHERE $HERE',
  logs: "SELECT datasource, message FROM audit_events FINAL WHERE $HERE AND source = 'rule'",
  runs: `SELECT kind, flow_id, datasource, depth, status, error FROM (${RUNS})`,
}

export async function readStored(clickhouse, { namespace }) {
  const stored = {}
  for (const [name, sql] of Object.entries(STORED)) {
    const rows = await clickhouse.rows(sql.replace('$HERE', `namespace = '${namespace}'`))
    stored[name] = rows.map((row) => JSON.stringify(Object.values(row))).sort()
  }
  return stored
}

export async function readValues(clickhouse, { namespace }) {
  const rows = await clickhouse.rows(
    `SELECT datasource, arraySort((value, time) -> time, groupArray(value), groupArray(time)) AS list FROM readings
     WHERE namespace = '${namespace}' AND channel = 'e' GROUP BY datasource`,
  )
  return Object.fromEntries(rows.map(({ datasource, list }) => [datasource, list]))
}
