import { expect, test } from 'vitest'
import { lines, read, refusal } from './read.ts'

test('the plain layout needs no transformation', async () => {
  const file = lines(
    'datasource,channel,timestamp,value',
    'a,E,2024-01-01T00:00:00Z,1.5',
    'a,E,2024-01-01T01:15:00+01:00,2',
  )
  const { series, readings } = await read(file, { transformation: '{flow: x}' })
  expect(series).toMatchObject([{ datasource: 'a', channel: 'E', count: 2, sum: 3.5, end: '2024-01-01T00:30:00.000Z' }])
  expect(readings).toEqual([
    ['2024-01-01T00:00Z', 15, 1.5],
    ['2024-01-01T00:15Z', 15, 2],
  ])
})

test('the datasource may come from the file name', async () => {
  const { series } = await read(lines('datetime,load', '2019-01-01 00:00:00,10.9', '2019-01-01 01:00:00,21.4'), {
    name: 'b7_2019.csv',
    transformation: String.raw`{timezone: UTC, datasource: {fileName: '^(b\d+)_'},
      time: {start: {column: datetime}, interval: PT1H}, values: [{column: 2, channel: electricity, unit: kWh}]}`,
  })
  expect(series).toMatchObject([{ datasource: 'b7', channel: 'electricity', unit: 'kWh', sum: 32.3, interval: 'PT1H' }])
})

test('rows become tags with the day from which they hold', async () => {
  const { datasources } = await read(lines('Building ID,From,Number of floors', 'b0,,5', 'b0,13/07/2019,6'), {
    timezone: 'Europe/London',
    transformation: `{datasource: {column: Building ID}, tags: [{tag: building, validFrom: {column: From},
      properties: {floors: {column: Number of floors, type: number}}}]}`,
  })
  expect(datasources).toMatchObject([
    {
      datasource: 'b0',
      tags: [
        { tag: 'building', validFrom: null, properties: { floors: 5 } },
        { tag: 'building', validFrom: Date.UTC(2019, 6, 12, 23), properties: { floors: 6 } },
      ],
    },
  ])
})

const T = '2024-01-15T00:00Z'
const BASE = 'time: {start: {column: t}, interval: PT1H}'

test('rules reshape any field', async () => {
  const { series, qualities, pieces } = await read(lines('id;dir;t;v;q;by', `no. 17;1;${T};1,1;7;Ann`), {
    transformation: String.raw`{${BASE}, datasource: {column: id, rules: [{regex: '\d+'}, {prefix: m-}, {suffix: a}]},
      channel: {column: dir, rules: [{map: {1: in}}]}, quality: {column: q, rules: [{map: {0: measured}, otherwise: estimated}]},
      attributes: {reader: {column: by}}, values: [{column: v, unit: kWh, rules: [{scale: 3}]}]}`,
  })
  expect(series).toMatchObject([{ datasource: 'm-17a', channel: 'in', sum: 3.3 }])
  expect([qualities, pieces[0].readings.attributes]).toEqual([['estimated'], ['{"reader":"Ann"}']])
})

test("users' rules get distinct cells in bulk", async () => {
  const calls = []
  const transformValues = async (rule, params, values) => {
    calls.push([rule, params, values])
    return values.map((value) => value.toUpperCase())
  }
  const file = lines('id,t,v', `a,${T},1`, `b,${T},2`, 'a,2024-01-15T01:00Z,3')
  const transformation = `{${BASE}, datasource: {column: id, rules: [{rule: shout, params: {n: 1}}]}, values: [{column: v}]}`
  expect((await read(file, { transformation, input: { transformValues } })).series).toMatchObject([
    { datasource: 'A', sum: 4 },
    { datasource: 'B' },
  ])
  expect(calls).toEqual([['shout', { n: 1 }, ['a', 'b']]])
  expect((await refusal(file, { transformation })).message).toContain('shout')
})

test('a pattern that would backtrack for ever just fails to match', async () => {
  const transformation = `{${BASE}, datasource: {column: id, rules: [{regex: '^(a+)+$'}]}, values: [{column: v}]}`
  expect((await refusal(lines('id,t,v', `${'a'.repeat(200)}!,${T},1`), { transformation })).message).toContain(
    'does not match',
  )
})

test('rows can be filtered, and placeholders are gaps', async () => {
  const file = lines('k,t,v', `x,${T},1`, `y,${T},2`, 'x,2024-01-15T01:00Z,-9999')
  const transformation = `{${BASE}, where: [{column: k, matches: ^x$}], blanks: ['-9999'], values: [{column: v}]}`
  expect((await read(file, { transformation })).series).toMatchObject([{ count: 1, sum: 1, blank: 1 }])
})

test('a missing column is named beside those that exist', async () => {
  const { message } = await refusal(lines('t,v', `${T},1`), { transformation: `{${BASE}, values: [{column: kWh}]}` })
  expect(message).toContain('no column "kWh"; the header has "t", "v"')
})

test('XML is read by path', async () => {
  const file = `<a><site code="s1"><r><t>${T}</t><v>1</v></r></site><site code="s2"><r><t>${T}</t><v>2</v></r></site></a>`
  const transformation = `{records: site/r, ${BASE}, datasource: {column: '@code'}, values: [{column: v}]}`
  expect((await read(file, { transformation })).series).toMatchObject([
    { datasource: 's1', sum: 1 },
    { datasource: 's2', sum: 2 },
  ])
})

test('rows can define virtual datasources', async () => {
  const transformation = '{datasource: {column: id}, virtual: {filter: {column: filter}, channels: [E, G]}}'
  const { datasources } = await read(lines('id,filter', 'all,building.floors > 1'), { transformation })
  expect(datasources).toMatchObject([
    { datasource: 'all', virtual: { filter: 'building.floors > 1', channels: ['E', 'G'] } },
  ])
})

test('master data that contradicts itself is refused', async () => {
  const transformation = '{datasource: {column: id}, tags: [{tag: site, properties: {city: {column: city}}}]}'
  expect((await refusal(lines('id,city', 'a,Oslo', 'a,Rome'), { transformation })).message).toMatch(
    /line 3.*Rome.*Oslo/,
  )
})

const storeWith = (classifiers) => ({
  store: {
    classifierOf: (channel) => classifiers[channel],
    timezonesOf: async (series) => series.map(() => 'Asia/Tokyo'),
    intervalsOf: async (series) => series.map(() => 1_800_000),
  },
})

test('what the store knows settles unit, zone and interval', async () => {
  const input = storeWith({ E: { kind: 'interval', unit: 'kWh' } })
  expect((await read(lines('time,E (Wh)', '2024-01-15 09:00,1500'), { input })).readings).toEqual([[T, 30, 1.5]])
})

test('a heading that the store knows in another measure gets its own channel', async () => {
  const input = storeWith({ Volume: { kind: 'interval', unit: 'kWh' } })
  const file = lines('time,Volume (m3)', `${T},2`)
  expect((await read(file, { input })).series).toMatchObject([{ channel: 'Volume m³', sum: 2 }])
  expect((await refusal(file, { input, channel: 'Volume' })).message).toContain('that channel is in kWh')
})

test('register reads do not pass for amounts because a channel has their heading', async () => {
  const input = storeWith({ Index: { kind: 'interval', unit: 'kWh' } })
  const file = lines('time,Index', ...[9000, 9002, 9003].map((value, hour) => `2024-01-15T0${hour}:00Z,${value}`))
  expect((await refusal(file, { input })).message).toContain('--kind interval')
})

test('a list of ids is one column, though the ids hold spaces', async () => {
  const transformation = { datasource: { column: 'id' }, tags: [{ tag: 'listed' }] }
  const { datasources } = await read('id\nno. m8\nno. m9\n', { transformation })
  expect(datasources.map(({ datasource }) => datasource)).toEqual(['no. m8', 'no. m9'])
})
