import { describe, expect, it } from 'vitest'
import { aggregate, failure, fleet, hour, marked, TOTAL, zone } from './fleet.ts'

const n = [zone('n')]
const estimated = (value) => ({ value, quality: 'estimated' })

describe.concurrent('the value of a point', () => {
  it.each([
    ['sum', '0.3 -5~ 3?'],
    ['mean', '0.15 -2.5~ 3?'],
    ['min', '0.1 -3~ 3?'],
    ['max', '0.2 -2~ 3?'],
    ['count', '2 2~ 1?'],
  ])('is the %s when the classifier says so', async (aggregation, expected) => {
    const api = await fleet({ a: [n, [0.1, -2, 3]], b: [n, [0.2, estimated(-3)]] }, { aggregation })
    await aggregate(api, TOTAL)
    expect(await marked(api, 'total')).toBe(expected)
    expect(await api.values('total', 'DATASOURCE_COUNT')).toEqual([2, 2, 2])
  })

  it('is complete without the reading of a retired meter', async () => {
    const api = await fleet({
      a: [n, [1, 2, 3]],
      b: [
        [...n, { tag: 'grid', removed: true, validFrom: hour(2) }],
        [10, 10],
      ],
    })
    await aggregate(api, TOTAL)
    expect(await marked(api, 'total')).toBe('11 12 3')
  })

  it('counts a reading whose interval starts inside the membership', async () => {
    const at = (time, name) => ({ tag: 'grid', validFrom: `2024-01-01T${time}Z`, properties: { zone: name } })
    const api = await fleet({
      a: [
        [at('00:30', 'n'), at('02:30', 's')],
        [1, 2, 4, 8],
      ],
    })
    await aggregate(api, TOTAL)
    expect(await marked(api, 'total')).toBe('2 4')
  })

  it('is at the coarsest interval of the members', async () => {
    const api = await fleet({ a: [n, [100, 200]], b: [n, [1, 2, 3, 4, 5, undefined, 7, 8], { minutes: 15 }] })
    await aggregate(api, TOTAL)
    expect(await marked(api, 'total')).toBe('110 220?')
    expect(await api.get(`/v1/datasources/total/channels/e/explain?time=2024-01-01T01:20`)).toMatchObject({
      time: hour(1),
      value: 220,
      members: [
        { datasource: 'a', value: 200 },
        { datasource: 'b', value: 20, readings: 3 },
      ],
      missing: ['b'],
      stale: false,
    })
  })

  it("follows the days of the virtual datasource's zone across a clock change", async () => {
    const api = await fleet({ hourly: [n, Array(49).fill(1), { start: '2024-10-25T22:00:00Z' }] })
    await api.put('/v1/datasources/daily', { timezone: 'Europe/Berlin', tags: n })
    const readings = [
      { time: '2024-10-26', value: 100 },
      { time: '2024-10-27', value: 200 },
    ]
    await api.post('/v1/datasources/daily/channels/e/readings', { interval: 'P1D', readings })
    await api.put('/v1/datasources/total', { timezone: 'Europe/Berlin', filter: TOTAL.vds_filter, channels: ['e'] })
    await aggregate(api, TOTAL)
    expect(await api.readings('total', 'e')).toEqual([
      { time: '2024-10-25T22:00:00.000Z', value: 124, quality: 'measured' },
      { time: '2024-10-26T22:00:00.000Z', value: 225, quality: 'measured' },
    ])
  })

  it('is a quarter where monthly and quarterly members meet', async () => {
    const api = await fleet({ monthly: [n], quarterly: [n] })
    const write = (id, interval, months) =>
      api.post(`/v1/datasources/${id}/channels/e/readings`, {
        interval,
        readings: months.map((month) => ({ time: `2024-0${month}-01`, value: month })),
      })
    await Promise.all([write('monthly', 'P1M', [1, 2, 3, 4, 5]), write('quarterly', 'P3M', [1, 4])])
    await aggregate(api, TOTAL)
    expect(await marked(api, 'total')).toBe('7 13?')
  })

  it('is refused for lengths that do not nest', async () => {
    const api = await fleet({ a: [n, [1, 1], { minutes: 15 }], b: [n, [1, 1, 1], { minutes: 10 }] })
    expect(await failure(api, TOTAL)).toMatch(/PT10M.*nest.*PT15M/)
  })

  it('is refused for registers', async () => {
    const api = await fleet({ a: [n, [100, 101, 102]], b: [n, [500, undefined, 502]] }, { kind: 'register' })
    expect(await failure(api, TOTAL)).toContain('register_to_intervals')
  })
})

it('explains a stored point by the values that it was made from, and says when it is stale', async () => {
  const api = await fleet({ a: [n, [1]], b: [n, [estimated(2)]], c: [n, []], d: [[zone('s')], [50]] })
  await aggregate(api, TOTAL)
  const explain = () => api.get(`/v1/datasources/total/channels/e/explain?time=${hour(0)}`)
  const expected = {
    value: 3,
    quality: 'incomplete',
    members: [
      { datasource: 'a', value: 1, quality: 'measured' },
      { datasource: 'b', value: 2, quality: 'estimated' },
    ],
    missing: ['c'],
  }
  expect(await explain()).toMatchObject({ ...expected, stale: false })
  await api.write('c', 'e', [4])
  expect(await explain()).toMatchObject({ ...expected, stale: true, currentValue: 7 })
})
