import { describe, expect, test } from 'vitest'
import { greenButton, marketDocument, marketSeries, nem12 } from './documents.ts'
import { lines, read, refusal } from './read.ts'

const valuesOf = ({ readings }) => readings.map(([, , value]) => value)

describe('clock changes', () => {
  const timezone = 'Europe/Vienna'

  test('offsets keep the two autumn passes apart', async () => {
    const file = lines('time;W', '2023-10-29T02:30:00+02:00;1000', '2023-10-29T02:30:00+01:00;2000')
    expect((await read(file, { stamps: 'end', interval: 'PT30M' })).readings).toEqual([
      ['2023-10-29T00:00Z', 30, 0.5],
      ['2023-10-29T01:00Z', 30, 1],
    ])
  })

  const local = new Intl.DateTimeFormat('sv', { timeZone: timezone, dateStyle: 'short', timeStyle: 'short' })
  const quarters = (from: string, count: number) =>
    Array.from({ length: count }, (_, index) => Date.parse(from) + index * 900_000)

  describe.each([
    ['spring', quarters('2022-03-26T23:00Z', 92)],
    ['autumn', quarters('2022-10-29T22:00Z', 100)],
  ])('the %s day', (_, times) => {
    const layouts = {
      start: (time) => local.format(time),
      end: (time) => local.format(time + 900_000),
      'start,end': (time) => `${local.format(time)},${local.format(time + 900_000)}`,
    }
    const orders = {
      'in order': (rows) => rows,
      'newest first': (rows) => rows.toReversed(),
      interleaved: (rows) => rows.toSorted((a, b) => a.slice(0, 16).localeCompare(b.slice(0, 16))),
    }
    const cases = Object.keys(layouts).flatMap((layout) => Object.keys(orders).map((order) => [layout, order]))

    test.each(cases)('by %s, %s', async (layout, order) => {
      for (const valueAt of [() => 0.25, (index) => (index * 7) % 101]) {
        const rows = times.map((time, index) => `${layouts[layout](time)},${valueAt(index)}`)
        const { readings, duplicates, problems } = await read(lines(`${layout},kWh`, ...orders[order](rows)), {
          timezone,
        })
        expect(readings).toEqual(
          times.map((time, index) => [`${new Date(time).toISOString().slice(0, 16)}Z`, 15, valueAt(index)]),
        )
        expect([duplicates, problems]).toEqual([0, []])
      }
    })
  })

  test.each([
    ['31/03/2024', 23, '2024-03-30T23:00:00.000Z', '2024-03-31T22:00:00.000Z'],
    ['27/10/2024', 25, '2024-10-26T22:00:00.000Z', '2024-10-27T23:00:00.000Z'],
  ])('hour numbers on %s run to %i', async (day, count, start, end) => {
    const file = lines('Fecha;Hora;kWh', ...Array.from({ length: count }, (_, index) => `${day};${index + 1};1`))
    expect((await read(file, { timezone })).series).toMatchObject([{ count, start, end, interval: 'PT1H' }])
  })

  test('a time that does not exist is reported and overwrites nothing', async () => {
    const file = lines('time,kWh', '2023-03-12 01:00,1', '2023-03-12 02:00,2', '2023-03-12 03:00,3')
    const { readings, problems } = await read(file, { timezone: 'America/Denver' })
    expect(readings).toEqual([
      ['2023-03-12T08:00Z', 60, 1],
      ['2023-03-12T09:00Z', 60, 3],
    ])
    expect(problems).toMatchObject([{ line: 3, message: '02:00 does not exist on 2023-03-12 in America/Denver' }])
  })

  test('a Green Button interval in the autumn hour keeps its length', async () => {
    const file = greenButton({ direction: 1, start: 1699171200, value: 500 })
    expect((await read(file, { timezone: 'America/Los_Angeles' })).readings).toEqual([['2023-11-05T08:00Z', 60, 0.5]])
  })

  test('a row that pads the short day is a duplicate', async () => {
    const file = lines('time,kWh', '2017-03-26T02:00+02:00,1', '2017-03-26T02:00+02:00,1', '2017-03-26T04:00+03:00,2')
    expect(await read(file)).toMatchObject({
      duplicates: 1,
      readings: [
        ['2017-03-26T00:00Z', 60, 1],
        ['2017-03-26T01:00Z', 60, 2],
      ],
    })
  })
})

describe('what a timestamp means', () => {
  test.each(['2022/07/01,24:00', '2022/07/02,00:00'])('the end stamp %s closes 1 July', async (stamp) => {
    const { readings } = await read(lines('date,time,kWh', `${stamp},0.4`), {
      timezone: 'Europe/Madrid',
      stamps: 'end',
      interval: 'PT1H',
    })
    expect(readings).toEqual([['2022-07-01T21:00Z', 60, 0.4]])
  })

  test('end stamps stay in their hour', async () => {
    const rows = ['08:15,1', '08:30,1', '08:45,1', '09:00,5'].map((row) => `2024-01-01 ${row}`)
    const { series } = await read(lines('time,kWh', ...rows), { timezone: 'UTC', stamps: 'end' })
    expect(series).toMatchObject([{ sum: 8, start: '2024-01-01T08:00:00.000Z', end: '2024-01-01T09:00:00.000Z' }])
  })

  test('late register reads snap to the hour', async () => {
    const rows = ['08:00:13,100', '09:00:13,103', '10:00:13,104'].map((row) => `2024-01-01 ${row}`)
    const transformation =
      '{timezone: UTC, kind: register, time: {start: {column: t}, snap: PT1H}, values: [{column: v}]}'
    expect((await read(lines('t,v', ...rows), { transformation })).readings).toEqual([
      ['2024-01-01T08:00Z', 0, 100],
      ['2024-01-01T09:00Z', 0, 103],
      ['2024-01-01T10:00Z', 0, 104],
    ])
  })

  test('a meter that changes its interval and sign keeps its raw values', async () => {
    const minutes = [
      ...Array.from({ length: 10 }, (_, index) => index * 30),
      ...Array.from({ length: 10 }, (_, index) => 300 + index * 5),
    ]
    const rows = minutes.map((minute) => `${new Date(minute * 60_000).toISOString()},${minute < 300 ? 5 : -4}`)
    const { readings } = await read(lines('time,generation', ...rows))
    expect(readings.map(([, ...rest]) => rest)).toEqual(minutes.map((minute) => (minute < 300 ? [30, 5] : [5, -4])))
  })
})

describe('standard formats', () => {
  test('an A03 curve repeats its values and an A01 curve has gaps', async () => {
    const points = { 1: 10, 3: 20 }
    const filled = await read(marketDocument(marketSeries({ curve: 'A03', points })))
    expect(valuesOf(filled)).toEqual([10, 10, 20, 20, 20])
    expect(filled.series[0].estimated).toBe(0)
    expect((await read(marketDocument(marketSeries({ points })))).readings).toEqual([
      ['2024-01-01T00:00Z', 60, 10],
      ['2024-01-01T02:00Z', 60, 20],
    ])
  })

  test('a NEM12 day that disagrees with its interval length is refused', async () => {
    const { message } = await refusal(nem12(15, Array(288).fill(1)))
    expect(message).toMatch(/line 3: 96 values were expected .* 288 were found/)
  })

  test('Green Button import and export are two channels', async () => {
    const file = greenButton(
      { direction: 1, start: 1699171200, value: 1000 },
      { direction: 19, start: 1699171200, value: 400 },
    )
    expect((await read(file)).series).toMatchObject([
      { datasource: '700123', channel: 'import', sum: 1, unit: 'kWh' },
      { datasource: '700123', channel: 'export', sum: 0.4, unit: 'kWh' },
    ])
  })
})

describe('numbers and units', () => {
  const column = (...cells: string[]) =>
    lines('time;value', ...cells.map((cell, hour) => `2024-01-01T0${hour}:00Z;${cell}`))

  test('one decimal mark holds for a whole column', async () => {
    expect(valuesOf(await read(column('0.673', '0.62', '1.250')))).toEqual([0.673, 0.62, 1.25])
    expect(valuesOf(await read(column('1.250', '1.500', '0.62')))).toEqual([1.25, 1.5, 0.62])
    expect(valuesOf(await read(column('9,99', '1.234,56')))).toEqual([9.99, 1234.56])
    expect((await refusal(column('9,99', '1.5'))).message).toMatch(/line 3.*decimal comma/)
  })

  test('1,234 alone needs a setting', async () => {
    expect((await refusal(column('1,234'))).message).toContain('--decimal')
    expect(valuesOf(await read(column('1,234'), { decimal: 'comma' }))).toEqual([1.234])
    expect(valuesOf(await read(column('1,234'), { decimal: 'point' }))).toEqual([1234])
  })

  test('average power becomes energy by the length of each interval', async () => {
    const rows = ['02:00,03:00,1000', '03:00,03:30,2000', '03:30,04:00,1000'].map((row) => `2024-01-01,${row}`)
    const file = lines('date,from,to,power (W)', ...rows)
    expect((await read(file, { timezone: 'UTC' })).series).toMatchObject([{ unit: 'kWh', sum: 2.5 }])
    expect((await read(file, { timezone: 'UTC', power: 'keep' })).pieces).toMatchObject([
      { unit: 'W', aggregation: 'mean' },
    ])
  })

  test('a register that wraps or drops to zero is stored as written', async () => {
    expect(valuesOf(await read(column('99990', '99998', '5', '0', '13'), { kind: 'register' }))).toEqual([
      99990, 99998, 5, 0, 13,
    ])
  })
})
