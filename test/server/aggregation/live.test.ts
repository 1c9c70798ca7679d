import { describe, expect, it } from 'vitest'
import { eventually } from '../../support/api.ts'
import { addNoteFlow, aggregate, BY_ZONE, fleet, hour, marked, notes, TOTAL, tag, virtualIds, zone } from './fleet.ts'

describe.concurrent('a live aggregation', () => {
  it('follows a correction in its group and day alone, and reruns the chained flow there', async () => {
    const days = { minutes: 12 * 60 }
    const api = await fleet({ a: [[zone('n')], [1, 1, 1, 1, 1, 1], days], b: [[zone('s')], [2, 2, 2, 2, 2, 2], days] })
    await addNoteFlow(api)
    await aggregate(api, { ...BY_ZONE, live: true, flow_id: 'note' })
    await api.write('a', 'e', [undefined, undefined, undefined, 7], days)
    await eventually(async () => (await notes(api)).slice(2)).toEqual([`zone-n ${hour(24)} ${hour(48)}`])
    await eventually(() => marked(api, 'zone-n', 'copy')).toBe('1 1 1 7 1 1')
    const [live] = (await api.get('/v1/runs?kind=aggregation&limit=1')).items
    expect((await api.wait(live.id)).result).toMatchObject({ groups: 1, pointsWritten: 1 })
  })

  it('follows back-dated tags, new meters and deleted ones', async () => {
    const api = await fleet({ a: [[zone('n')], [1, 2, 3]], b: [[zone('s')], [10, 20, 30]] })
    await aggregate(api, { ...BY_ZONE, live: true })
    await api.post('/v1/datasources/a/tags', { tags: [zone('w', 1)] })
    await api.put('/v1/datasources/c', { tags: [zone('n')] })
    await api.write('c', 'e', [100, 200])
    await api.delete('/v1/datasources/b')
    const all = async () => Promise.all((await virtualIds(api)).map(async (id) => `${id}: ${await marked(api, id)}`))
    await eventually(all).toEqual(['zone-n: 101 200', 'zone-w: 2 3'])
  })

  it('follows through nested virtual datasources, from a file', async () => {
    const api = await fleet({ a: [[zone('n')], [1, 2]] })
    await api.put('/v1/datasources/north', {
      filter: 'grid.zone = n',
      channels: ['e'],
      tags: [tag('part', { of: 'city' })],
    })
    await aggregate(api, { ...TOTAL, vds_filter: 'part.of = city', live: true })
    await api.succeed(
      '/v1/files?interval=PT1H',
      `datasource,channel,timestamp,value\na,e,${hour(1)},5\na,e,${hour(2)},6\n`,
    )
    await eventually(() => marked(api, 'total')).toBe('1 5 6')
  })

  it('follows an update of its filter', async () => {
    const api = await fleet({ a: [[zone('n')], [1, 2, 3]], b: [[zone('s')], [10, 20, 30]] })
    await aggregate(api, { ...TOTAL, live: true })
    await api.put('/v1/datasources/total', { filter: 'grid.zone = s', validFrom: hour(1) })
    await eventually(() => marked(api, 'total')).toBe('1 20 30')
  })

  it("never gives a group another group's id", async () => {
    const api = await fleet({ a: [[tag('grid', { zone: 'x', ring: 'yz' })], [1]], b: [[], [2]] })
    const request = { ...BY_ZONE, group_by: 'grid.zone,grid.ring', vds_id_template: '{0}{1}', live: true }
    await aggregate(api, request)
    await api.post('/v1/datasources/b/tags', { tags: [tag('grid', { zone: 'xy', ring: 'z' })] })
    await eventually(async () => (await api.get('/v1/runs?status=failed')).items[0]?.error).toContain('same id "xyz"')
    expect(await marked(api, 'xyz')).toBe('1')
    await api.refusal(400, 'POST', '/v1/aggregations', { ...request, vds_id_template: 'new-{0}{1}' })
    expect((await api.get('/v1/aggregations')).items).toHaveLength(1)
  })

  it('stops following when told to', async () => {
    const api = await fleet({ a: [[zone('n')], [1]] })
    await aggregate(api, { ...TOTAL, live: true })
    await aggregate(api, { ...TOTAL, live: false })
    await aggregate(api, { ...TOTAL, vds_id_template: 'witness', live: true })
    await api.write('a', 'e', [2])
    await eventually(() => marked(api, 'witness')).toBe('2')
    expect(await marked(api, 'total')).toBe('1')
  })
})
