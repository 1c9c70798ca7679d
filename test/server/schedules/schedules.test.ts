import { describe, expect, it } from 'vitest'
import { eventually } from '../../support/api.ts'
import { withTemporal } from '../../support/temporal.ts'
import { addNoteFlow, fleet, marked, notes, TOTAL, zone } from '../aggregation/fleet.ts'

const PATH = '/v1/schedules/s'
const NEVER_SOON = '0 0 29 2 *'
const runNote = (timing, more = {}) => ({
  ...timing,
  trigger: 'flow',
  properties: { flow_id: 'note', datasourceIds: ['a'], ...more },
})

async function meterWithFlow() {
  const api = await fleet({ a: [[zone('n')], [1, 2]] })
  await addNoteFlow(api)
  return api
}

const runsOf = async (api, status) => (await api.get(`/v1/runs?scheduleId=s&topLevel=true&status=${status}`)).items

describe.concurrent('a schedule', () => {
  it('starts an aggregation through Temporal, until it is paused', async () => {
    const api = await fleet({ a: [[zone('n')], [1, 2]] })
    await api.put(PATH, { cron: '*/2 * * ? * *', trigger: 'vds_aggregation_ingest', properties: TOTAL })
    await eventually(() => runsOf(api, 'succeeded')).not.toEqual([])
    await api.post(`${PATH}/pause`)
    expect(await marked(api, 'total')).toBe('1 2')
    await api.put(PATH, { cron: NEVER_SOON, trigger: 'vds_aggregation_ingest', properties: TOTAL })
    await eventually(async () => (await api.get(PATH)).state.paused).toBe(true)
    await api.delete(PATH)
    await withTemporal(api.server, (client) =>
      expect(client.schedule.getHandle(`${api.namespace}:schedule:s`).describe()).rejects.toThrow(),
    )
  })

  it('counts the ticks that it skips while a run waits, and that run can be cancelled', async () => {
    const api = await meterWithFlow()
    await api.put(PATH, runNote({ cron: '* * * * * *' }, { countdown: 3600 }))
    await eventually(async () => (await api.get(PATH)).state.skippedTicks).toBeGreaterThan(0)
    await api.delete(PATH)
    const waiting = await runsOf(api, 'scheduled')
    expect(waiting).toHaveLength(1)
    await api.post(`/v1/runs/${waiting[0].id}/cancel`)
    expect((await api.wait(waiting[0].id)).status).toBe('cancelled')
    expect(await notes(api)).toEqual([])
  })

  it('backfills each local day once across a clock change, in order', async () => {
    const api = await meterWithFlow()
    await api.put(PATH, runNote({ cron: '30 2 * * *', timezone: 'Europe/Berlin', window: 'P1D', paused: true }))
    await api.succeed(`${PATH}/backfill`, { start: '2024-10-27', end: '2024-10-29' })
    expect(await notes(api)).toEqual([
      'a 2024-10-25T22:00:00.000Z 2024-10-26T22:00:00.000Z',
      'a 2024-10-26T22:00:00.000Z 2024-10-27T23:00:00.000Z',
    ])
  })

  it('runs now, and shows its next fire times', async () => {
    const api = await meterWithFlow()
    const { state } = await api.put(PATH, runNote({ cron: NEVER_SOON }))
    expect(state.nextFireTimes.map((time) => time.slice(4))).toEqual(Array(10).fill('-02-29T00:00:00.000Z'))
    await api.succeed(`${PATH}/run`)
    expect(await marked(api, 'a', 'copy')).toBe('1 2')
  })

  it('records a failed run for a tick whose datasource is gone', async () => {
    const api = await meterWithFlow()
    await api.put(PATH, runNote({ cron: '*/2 * * * * *', paused: true }))
    await api.delete('/v1/datasources/a')
    await api.post(`${PATH}/resume`)
    await eventually(async () => (await runsOf(api, 'failed'))[0]?.error).toContain('"a" does not exist')
    await api.delete(PATH)
  })

  it("fires once on both clock-change days by Temporal's own calendar", async () => {
    const api = await meterWithFlow()
    await api.put(PATH, runNote({ cron: '30 2 * * *', timezone: 'Europe/Berlin', paused: true }))
    await withTemporal(api.server, async (client) => {
      const scheduleId = `${api.namespace}:schedule:s`
      const timestamp = (text) => ({ seconds: Date.parse(text) / 1000 })
      const request = {
        namespace: 'default',
        scheduleId,
        startTime: timestamp('2031-03-29'),
        endTime: timestamp('2031-04-01'),
      }
      const { startTime: spring } = await client.workflowService.listScheduleMatchingTimes(request)
      expect(spring.map(({ seconds }) => new Date(seconds * 1000).toISOString().slice(5, 16))).toEqual([
        '03-29T01:30',
        '03-30T01:30',
        '03-31T00:30',
      ])

      const handle = client.schedule.getHandle(scheduleId)
      await handle.backfill({
        start: new Date('2024-10-27T00:00:00Z'),
        end: new Date('2024-10-27T12:00:00Z'),
        overlap: 'BUFFER_ALL',
      })
      await eventually(async () => (await handle.describe()).info.numActionsTaken).toBeGreaterThan(0)
      const { recentActions } = (await handle.describe()).info
      for (const { action } of recentActions) await client.workflow.getHandle(action.workflow.workflowId).result()
    })
    expect((await runsOf(api, 'succeeded')).map(({ summary }) => summary)).toEqual([
      'Flow note on a, for 2024-10-27T00:30:00.000Z',
    ])
  })

  it.each([
    [runNote({ cron: '0 25 * * *' }), 'cron: the hour "25"'],
    [runNote({ cron: NEVER_SOON }, { flow_id: 'nope' }), 'flow "nope" does not exist'],
    [runNote({ cron: NEVER_SOON, window: 'P1D' }, { startDatetime: '2024-01-01' }), 'window'],
    [
      { cron: NEVER_SOON, trigger: 'vds_aggregation_ingest', properties: { ...TOTAL, vds_filter: 'a.b' } },
      'position 4',
    ],
  ])('is refused when wrong: %#', async (schedule, cause) => {
    expect(await (await fleet({ a: [[]] })).refusal(400, 'PUT', PATH, schedule)).toContain(cause)
  })
})
