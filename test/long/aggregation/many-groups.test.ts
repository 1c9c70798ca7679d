import { expect, it } from 'vitest'
import { BY_ZONE, hour, marked, zone } from '../../server/aggregation/fleet.ts'
import { Api } from '../../support/api.ts'

const GROUPS = 20_000

it("makes 20,000 groups and chains a flow on each, inside Temporal's limits", { timeout: 280_000 }, async () => {
  const api = new Api()
  const numbers = [...Array(GROUPS).keys()]
  await api.put('/v1/channels/e', { unit: 'kWh' })
  await api.put('/v1/channels/copy', { unit: 'kWh' })
  await api.put('/v1/flows/copy', { sequences: [{ source: 'e', destination: 'copy', rules: [{ rule: 'store' }] }] })
  await api.post('/v1/datasources', { items: numbers.map((number) => ({ id: `m${number}`, tags: [zone(number)] })) })
  const rows = numbers.map((number) => `m${number},e,${hour(0)},${number}\n`)
  await api.succeed('/v1/files?interval=PT1H', `datasource,channel,timestamp,value\n${rows.join('')}`)

  const { runId } = await api.post('/v1/aggregations', { ...BY_ZONE, flow_id: 'copy' })
  const run = await api.get(`/v1/runs/${runId}?wait=250`)
  expect(run).toMatchObject({ status: 'succeeded', result: { groups: GROUPS } })
  expect((await api.wait(run.children[0].id)).result).toMatchObject({ succeeded: GROUPS, failed: 0 })
  for (const number of [0, 9999, GROUPS - 1]) expect(await marked(api, `zone-${number}`, 'copy')).toBe(String(number))
})
