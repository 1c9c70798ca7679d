import { describe, expect, it } from 'vitest'
import {
  addNoteFlow,
  aggregate,
  BY_ZONE,
  failure,
  fleet,
  hour,
  marked,
  notes,
  TOTAL,
  tag,
  virtualIds,
  zone,
} from './fleet.ts'

describe.concurrent('group_by', () => {
  it('makes one virtual datasource per combination, and a dry run lists them first', async () => {
    const meter = (country, level, value) => [[tag('location', { country }), tag('power', { level })], [value]]
    const api = await fleet({
      A: meter('NL', 20, 1),
      B: meter('NL', 30, 2),
      C: meter('US', '20.0', 4),
      D: meter('US', 30, 8),
      E: meter('NL', 20, 16),
      F: meter('US', 20, 32),
    })
    const request = {
      vds_filter: 'power.level >= 20',
      channel_list: 'e',
      group_by: 'location.country, power.level',
      vds_id_template: '{0}-{1}',
    }
    const { groups } = await api.post('/v1/aggregations', { ...request, dryRun: true })
    expect(groups.map(({ id, memberCount }) => `${id}: ${memberCount}`)).toEqual([
      'NL-20: 2',
      'NL-30: 1',
      'US-20: 2',
      'US-30: 1',
    ])
    expect(await virtualIds(api)).toEqual([])

    expect((await aggregate(api, request)).result).toMatchObject({ groups: 4 })
    const totals = await Promise.all((await virtualIds(api)).map(async (id) => `${id}: ${await marked(api, id)}`))
    expect(totals).toEqual(['NL-20: 17', 'NL-30: 2', 'US-20: 36', 'US-30: 8'])
    expect((await api.get('/v1/datasources/US-20/members')).items.map(({ datasource }) => datasource)).toEqual([
      'C',
      'F',
    ])
  })

  it('moves a meter between groups at the instant of the change', async () => {
    const api = await fleet({
      a: [
        [zone('n'), zone('s', 2)],
        [1, 2, 3, 4],
      ],
      b: [[zone('n')], [10, 10, 10, 10]],
    })
    await aggregate(api, BY_ZONE)
    expect([await marked(api, 'zone-n'), await marked(api, 'zone-s')]).toEqual(['11 12 10 10', '3 4'])
    expect(await api.values('zone-n', 'DATASOURCE_COUNT')).toEqual([2, 2, 1, 1])
    expect((await api.get('/v1/datasources/zone-n/members')).items).toEqual([
      { datasource: 'a', ranges: [{ start: null, end: hour(2) }] },
      { datasource: 'b', ranges: [{ start: null, end: null }] },
    ])
  })

  it('removes the points and the groups whose members left', async () => {
    const api = await fleet({ a: [[zone('n')], [1, 2, 3]], b: [[zone('s')], [10, 20, 30]] })
    await aggregate(api, BY_ZONE)
    await api.post('/v1/datasources/a/tags', { tags: [{ tag: 'grid', removed: true, validFrom: hour(1) }] })
    await api.post('/v1/datasources/b/tags', { tags: [zone('w')] })
    expect((await aggregate(api, BY_ZONE)).result).toMatchObject({ groups: 2, removedGroups: 1 })
    expect(await virtualIds(api)).toEqual(['zone-n', 'zone-w'])
    expect([await marked(api, 'zone-n'), await marked(api, 'zone-s'), await marked(api, 'zone-w')]).toEqual([
      '1',
      '',
      '10 20 30',
    ])
    expect(await api.values('zone-n', 'DATASOURCE_COUNT')).toEqual([1])
  })

  it('reads and replaces only between the dates', async () => {
    const api = await fleet({ a: [[zone('n')], [1, 1, 1, 1]] })
    await aggregate(api, BY_ZONE)
    await api.write('a', 'e', [2, 2, null, 2])
    await aggregate(api, { ...BY_ZONE, startDatetime: hour(1), endDatetime: hour(3) })
    expect(await marked(api, 'zone-n')).toBe('1 2 1')
  })

  it('refuses a template that gives two groups one id, or the id of a meter', async () => {
    const api = await fleet({
      a: [[tag('grid', { zone: 'x', ring: 'yz' })], [1]],
      'zone-x': [[tag('grid', { zone: 'xy', ring: 'z' })], [2]],
    })
    expect(await failure(api, { ...BY_ZONE, group_by: 'grid.zone,grid.ring', vds_id_template: '{0}{1}' })).toContain(
      'the same id "xyz"',
    )
    expect(await failure(api, BY_ZONE)).toContain('"zone-x" is a physical datasource')
    expect(await failure(api, { ...BY_ZONE, vds_id_template: '{1}' })).toContain('{1} has no value')
    expect(await virtualIds(api)).toEqual([])
    expect(await marked(api, 'zone-x')).toBe('2')
  })

  it('never counts its own outputs, even when they carry its tags', async () => {
    const api = await fleet({ a: [[zone('n')], [1]] })
    await aggregate(api, BY_ZONE)
    await api.post('/v1/datasources/zone-n/tags', { tags: [zone('n')] })
    await aggregate(api, BY_ZONE)
    expect(await marked(api, 'zone-n')).toBe('1')
  })

  it('chains the flow once per group, over 1970 to 2050 unless there are dates', async () => {
    const api = await fleet({ a: [[zone('n')], [1, 2]], b: [[zone('s')], [3, 4]] })
    await addNoteFlow(api)
    await aggregate(api, { ...BY_ZONE, flow_id: 'note' })
    await aggregate(api, { ...TOTAL, flow_id: 'note', startDatetime: hour(1), endDatetime: hour(2) })
    const always = '1970-01-01T00:00:00.000Z 2050-01-01T00:00:00.000Z'
    expect(await notes(api)).toEqual([`zone-n ${always}`, `zone-s ${always}`, `total ${hour(1)} ${hour(2)}`])
    expect(await marked(api, 'zone-s', 'copy')).toBe('3 4')
  })
})

describe.concurrent('virtual datasources in virtual datasources', () => {
  const virtual = (filter, tags) => ({ filter, channels: ['e'], tags })

  it('are computed members first', async () => {
    const api = await fleet({
      a: [[zone('n')], [1, 2]],
      b: [[zone('n')], [10]],
      c: [[tag('part', { of: 'city' })], [100, 200]],
    })
    await api.put('/v1/datasources/country', virtual('part.of = country', []))
    await api.put('/v1/datasources/city', virtual('part.of = city', [tag('part', { of: 'country' })]))
    await api.put('/v1/datasources/north', virtual('grid.zone = n', [tag('part', { of: 'city' })]))
    await api.succeed('/v1/datasources/country/aggregate')
    expect(await marked(api, 'country')).toBe('111 202?')
  })

  it('never count themselves, and a cycle is refused', async () => {
    const api = await fleet({ a: [[zone('n')], [1]] })
    await api.put('/v1/datasources/total', virtual('grid.zone = n', [zone('n'), tag('part', { of: 'outer' })]))
    for (let time = 0; time < 2; time++) await aggregate(api, TOTAL)
    expect(await marked(api, 'total')).toBe('1')
    await api.put('/v1/datasources/outer', virtual('part.of = outer', [zone('n')]))
    expect(await failure(api, TOTAL)).toContain('cycle: "total" contains "outer" contains "total"')
  })
})
