import { describe, expect, it } from 'vitest'
import { eventually } from '../../support/api.ts'
import { withTemporal } from '../../support/temporal.ts'
import { addNoteFlow, fleet, marked, notes, TOTAL, zone } from '../aggregation/fleet.ts'

const NOTE = '/v1/flows/note/runs'

async function meterWithFlow() {
  const api = await fleet({ a: [[zone('n')], [1, 2]] })
  await addNoteFlow(api)
  return api
}

describe.concurrent('a run', () => {
  it('is started once for an Idempotency-Key, even by requests that race', async () => {
    const api = await meterWithFlow()
    const headers = { 'Idempotency-Key': 'nightly-1' }
    const answers = await Promise.all([1, 2, 3].map(() => api.post(NOTE, { datasourceIds: ['a'] }, headers)))
    await api.wait(answers[0].runId)
    answers.push(await api.post(NOTE, { datasourceIds: ['a'] }, headers))
    expect(new Set(answers.map(({ runId }) => runId)).size).toBe(1)
    expect(await notes(api)).toHaveLength(1)
    expect(await api.refusal(422, 'POST', NOTE, { filter: 'grid.zone = n' }, headers)).toContain('different request')
  })

  it('is scheduled during its countdown, and can be cancelled then', async () => {
    const api = await meterWithFlow()
    const { runId: distant } = await api.post('/v1/aggregations', {
      ...TOTAL,
      vds_id_template: 'later',
      countdown: 3600,
    })
    const run = await api.succeed('/v1/aggregations', { ...TOTAL, countdown: 1 })
    expect(Date.parse(run.startedAt) - Date.parse(run.createdAt)).toBeGreaterThanOrEqual(1000)
    expect((await api.get(`/v1/runs/${distant}?wait=0.1`)).status).toBe('scheduled')
    await api.post(`/v1/runs/${distant}/cancel`)
    expect((await api.wait(distant)).status).toBe('cancelled')
    await api.refusal(404, 'GET', '/v1/datasources/later')
  })

  it('stays open for the flow that it chained, and cancelling it cancels that', async () => {
    const api = await meterWithFlow()
    await api.put('/v1/flows/first', {
      sequences: [{ rules: [{ rule: 'chain_flow', params: { flow_id: 'note', countdown: 3600 } }] }],
    })
    const { runId } = await api.post('/v1/flows/first/runs', { datasourceIds: ['a'] })
    await eventually(() => api.get(`/v1/runs/${runId}`)).toMatchObject({
      status: 'running',
      children: [{ status: 'scheduled', flowId: 'note' }],
    })
    await api.post(`/v1/runs/${runId}/cancel`)
    expect(await api.wait(runId)).toMatchObject({ status: 'cancelled', children: [{ status: 'cancelled' }] })
    expect(await marked(api, 'a', 'copy')).toBe('')
  })

  it('is found in Temporal by namespace, flow and datasource', async () => {
    const api = await meterWithFlow()
    const run = await api.succeed(NOTE, { datasourceIds: ['a'] })
    const workflowId = `${api.namespace}:${run.id}`
    expect(run.temporalUrl).toBe(
      `${api.server.temporalUiUrl}/namespaces/default/workflows/${encodeURIComponent(workflowId)}`,
    )
    await withTemporal(api.server, async (client) => {
      const query = `MeterloomNamespace = '${api.namespace}' AND MeterloomFlow = 'note' AND MeterloomDatasource = 'a'`
      await eventually(async () => (await client.workflow.count(query)).count).toBe(1)
      expect(await (await client.workflow.getHandle(workflowId).describe()).staticSummary()).toBe('Flow note on a')
    })
  })

  it('fails when its workflow is terminated in Temporal', async () => {
    const api = await meterWithFlow()
    const { runId } = await api.post(NOTE, { datasourceIds: ['a'], countdown: 3600 })
    await withTemporal(api.server, (client) =>
      client.workflow.getHandle(`${api.namespace}:${runId}`).terminate('by an operator'),
    )
    expect((await api.wait(runId)).status).toBe('failed')
  })
})
