import { expect, test } from 'vitest'
import { lines, read } from './read.ts'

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
