import { describe, expect, it } from 'vitest'
import { fleet, hour, marked, TOTAL, zone } from './fleet.ts'

const EWX = '/ewx/v1/virtualdatasource'
const meters = { a: [[zone('n')], [1, 2, 3]], b: [[zone('s')], [10, 20, 30]] }

describe.concurrent('a virtual datasource', () => {
  it('is created, triggered and updated through the alias routes', async () => {
    const api = await fleet(meters)
    await api.post(`${EWX}/create`, {
      name: 'v',
      channelClassifiers: ['e'],
      classifier: 'VIRTUAL',
      filter: 'grid.zone=n',
      timezone: 'UTC',
      reference: false,
    })
    await api.succeed(`${EWX}/trigger`, { name: 'v' })
    expect(await marked(api, 'v')).toBe('1 2 3')

    await api.post(`${EWX}/v/update`, { filter: 'grid.zone=n OR grid.zone=s', valid_from: hour(1) })
    await api.succeed(`${EWX}/trigger`, { name: 'v' })
    expect(await marked(api, 'v')).toBe('1 22 33')
    expect((await api.get('/v1/datasources/v')).tags).toMatchObject([{ tag: 'group', validFrom: hour(1) }])

    await api.succeed(`${EWX}/trigger`, TOTAL)
    expect(await marked(api, 'total')).toBe('1 2 3')
    expect(await api.refusal(409, 'POST', `${EWX}/a/update`, { filter: 'x.y = z' })).toContain('physical')
  })

  it('holds nothing from before the validFrom of its first filter', async () => {
    const api = await fleet(meters)
    await api.put('/v1/datasources/v', { filter: 'grid.zone = n', channels: ['e'], validFrom: hour(2) })
    await api.succeed('/v1/datasources/v/aggregate')
    expect(await marked(api, 'v')).toBe('3')
  })

  it('is made from a file whose transformation maps a filter', async () => {
    const api = await fleet(meters)
    const virtual = { filter: { column: 'zone', rules: [{ prefix: 'grid.zone=' }] }, channels: ['e'] }
    await api.put('/v1/transformations/groups', { datasource: { column: 'id' }, virtual })
    await api.succeed('/v1/files?transformation=groups', 'id,zone\nnorth,n\nsouth,s\n')
    await api.succeed('/v1/datasources/south/aggregate')
    expect(await marked(api, 'south')).toBe('10 20 30')
  })

  it('cannot take the place of a meter that holds readings', async () => {
    const api = await fleet(meters)
    expect(await api.refusal(409, 'PUT', '/v1/datasources/a', { filter: 'grid.zone = s', channels: ['e'] })).toContain(
      'physical',
    )
  })

  it('of a group can be aggregated alone', async () => {
    const api = await fleet(meters)
    await api.succeed('/v1/aggregations', {
      ...TOTAL,
      vds_filter: 'grid.zone IN (n, s)',
      group_by: ['grid.zone'],
      vds_id_template: '{0}',
    })
    await Promise.all([api.write('a', 'e', [5]), api.write('b', 'e', [50])])
    await api.succeed('/v1/datasources/n/aggregate')
    expect([await marked(api, 'n'), await marked(api, 's')]).toEqual(['5 2 3', '10 20 30'])
  })
})
