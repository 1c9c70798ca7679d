import { expect, it } from 'vitest'
import { Api } from '../../support/api.ts'

const READINGS = '/v1/datasources/m1/channels/raw/readings'

async function meter(channel = {}, timezone = 'Europe/Berlin') {
  const api = new Api()
  await api.put('/v1/channels/raw', { unit: 'kWh', ...channel })
  await api.put('/v1/datasources/m1', { timezone })
  return api
}

it("reads local times in the datasource's zone, and answers in UTC over a half-open range", async () => {
  const api = await meter()
  await api.post(READINGS, {
    interval: 'PT15M',
    readings: [
      { time: '2024-01-01T00:15', value: 2, quality: 'estimated', attributes: { source: 'manual', code: 7 } },
      { time: '2024-01-01', value: 0.1 },
      { time: '2023-12-31T23:30:00Z', value: 3 },
    ],
  })
  expect(await api.readings('m1', 'raw', 'start=2024-01-01&end=2024-01-01T00:30:00+01:00')).toEqual([
    { time: '2023-12-31T23:00:00.000Z', value: 0.1, quality: 'measured' },
    { time: '2023-12-31T23:15:00.000Z', value: 2, quality: 'estimated', attributes: { source: 'manual', code: 7 } },
  ])
  expect(await api.get(`${READINGS}?start=2024-01-01T00:30`, { Accept: 'text/csv' })).toBe(
    'time,value,quality\n2023-12-31T23:30:00.000Z,3,measured\n',
  )
})

it('lets the newest write win, removes on null, and shows the past with asOf', async () => {
  const api = await meter()
  await api.write('m1', 'raw', [1, 2, 3])
  const before = new Date().toISOString()
  await api.write('m1', 'raw', [undefined, 20, null])
  expect(await api.values('m1', 'raw')).toEqual([1, 20])
  expect(await api.values('m1', 'raw', `asOf=${before}`)).toEqual([1, 2, 3])
  expect(await api.values('m1', 'raw', 'asOf=2020-01-01')).toEqual([])
})

it('keeps milliseconds and exact values from 1970 to 2100', async () => {
  const api = await meter({ kind: 'gauge' })
  const sent = [
    { time: '1970-01-01T00:00:00.000Z', value: -1.7976931348623157e308, quality: 'measured' },
    { time: '2024-05-05T05:05:05.001Z', value: 0.1 + 0.2, quality: 'measured' },
    { time: '2024-05-05T05:05:05.004Z', value: 5e-324, quality: 'measured' },
    { time: '2024-05-05T23:59:59.999Z', value: 0, quality: 'measured' },
    { time: '2100-12-31T23:59:59.999Z', value: 123456789.12345679, quality: 'measured' },
  ]
  await api.post(READINGS, { readings: sent })
  expect(await api.readings('m1', 'raw')).toEqual(sent)
})

it('replaces all the quarter-hours that an hourly correction covers', async () => {
  const api = await meter()
  await api.write('m1', 'raw', [1, 1, 1, 1, 7], { minutes: 15 })
  await api.write('m1', 'raw', [5])
  expect(await api.values('m1', 'raw')).toEqual([5, 7])
})

it('takes the interval of the series when a correction gives none', async () => {
  const api = await meter()
  await api.write('m1', 'raw', [1, 2, 3], { minutes: 30 })
  expect(await api.post(READINGS, { readings: [{ time: '2024-01-01T00:00:00Z', value: 9 }] })).toEqual({
    count: 1,
    interval: 'PT30M',
  })
  expect(await api.values('m1', 'raw')).toEqual([9, 2, 3])
})

it.each([
  ['P1M', '2024-01-01', '2024-02-01', '2024-02-29T23:00'],
  ['P2M', '2024-01-01', '2024-03-01', '2024-04-30T22:00'],
  ['P3M', '2024-04-01', '2024-07-01', '2024-09-30T22:00'],
  ['P12M', '2023-01-01', '2024-01-01', '2024-12-31T23:00'],
])('goes on with %s by the calendar when a later write gives no interval', async (interval, first, time, end) => {
  const api = await meter()
  await api.post(READINGS, { interval, readings: [{ time: first, value: 1 }] })
  expect(await api.post(READINGS, { readings: [{ time, value: 2 }] })).toEqual({ count: 1, interval })
  expect((await api.readings('m1', 'raw', 'details=true')).at(-1).end).toBe(`${end}:00.000Z`)
})

it('goes on by the calendar when path SQL inserts into a monthly series', async () => {
  const api = await meter()
  await api.post(READINGS, { interval: 'P1M', readings: [{ time: '2024-01-01', value: 1 }] })
  await api.post('/rest/v2/nonQuery', {
    sql: 'INSERT INTO root.meters.m1(time, raw) VALUES (2024-02-01T00:00+01:00, 2)',
  })
  expect((await api.readings('m1', 'raw', 'details=true')).at(-1).end).toBe('2024-02-29T23:00:00.000Z')
})

it('sums buckets of the local calendar, with days of 23 and 25 hours', async () => {
  const api = await meter()
  await api.write('m1', 'raw', Array(47).fill(1), { start: '2024-03-29T23:00:00Z' })
  await api.write('m1', 'raw', [...Array(24).fill(1), { value: 1, quality: 'estimated' }, 1], {
    start: '2024-10-26T22:00:00Z',
  })
  const days = await api.readings('m1', 'raw', 'bucket=P1D&details=true')
  expect(days.map(({ time, value, quality, coverage }) => [time, value, quality, coverage])).toEqual([
    ['2024-03-29T23:00:00.000Z', 24, 'measured', 1],
    ['2024-03-30T23:00:00.000Z', 23, 'measured', 1],
    ['2024-10-26T22:00:00.000Z', 25, 'estimated', 1],
    ['2024-10-27T23:00:00.000Z', 1, 'measured', 1 / 24],
  ])
  expect(await api.values('m1', 'raw', 'bucket=P1M')).toEqual([47, 26])
  expect(await api.refusal(400, 'GET', `${READINGS}?bucket=PT15M`)).toContain('shorter')
})

it('does not add up a register in a bucket', async () => {
  const api = await meter({ kind: 'register' }, 'UTC')
  await api.write('m1', 'raw', [100, 101, 102, 103], { minutes: 30 })
  expect(await api.values('m1', 'raw', 'bucket=PT1H')).toEqual([100, 102])
})

it('pages past 100,000 readings without loss or repeat', async () => {
  const api = await meter()
  const values = Array.from({ length: 100_010 }, (_, index) => index)
  await api.write('m1', 'raw', values, { minutes: 15 })
  const first = await api.get(READINGS)
  const second = await api.get(`${READINGS}?cursor=${first.nextCursor}`)
  expect([first.readings.length, second.nextCursor]).toEqual([100_000, null])
  expect([...first.readings, ...second.readings].map(({ value }) => value)).toEqual(values)
})

it.each([
  ['a skipped time', [{ time: '2024-03-31T02:30', value: 1 }], 'readings[1].time: 2024-03-31T02:30 does not exist'],
  ['a repeated time', [{ time: '2024-10-27T02:30', value: 1 }], 'happens twice'],
  ['a time before 1970', [{ time: '1969-01-01', value: 1 }], 'readings[1].time'],
  ['text for a number', [{ time: '2024-02-01', value: '1' }], 'readings[1].value'],
  ['two values at one time', [{ time: '2024-01-01', value: 2 }], 'another value'],
  ['overlapping intervals', [{ time: '2024-01-01T00:15', value: 2 }], 'starts before'],
])('stores nothing of a write with %s', async (_, wrong, cause) => {
  const api = await meter()
  const body = { interval: 'PT1H', readings: [{ time: '2024-01-01', value: 1 }, ...wrong] }
  expect(await api.refusal(400, 'POST', READINGS, body)).toContain(cause)
  expect(await api.values('m1', 'raw')).toEqual([])
})
