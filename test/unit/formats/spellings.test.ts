import { describe, expect, test } from 'vitest'
import { lines, read, refusal } from './read.ts'

const timezone = 'Europe/Berlin'
const pad = (number: number) => String(number).padStart(2, '0')
const HOURS = Array.from({ length: 24 }, (_, h) => h)
const amount = (h: number) => [0.25, 1.5, 0.75, 2.25, 0.5][h % 5]
const instant = (h: number) => Date.UTC(2024, 0, 14, 23 + h)
const THE_DAY = HOURS.map((h) => [new Date(instant(h)).toISOString().replace(':00.000', ''), 60, amount(h)])

const down = (head: string, row: (h: number) => string) => lines(head, ...HOURS.map((h) => `${row(h)},${amount(h)}`))
const across = (heading: (h: number) => string) =>
  lines(`Date,${HOURS.map(heading)}`, `2024-01-15,${HOURS.map(amount)}`)
const iso = (h: number) => `2024-01-15 ${pad(h)}:00`

describe('the hours of 15 January 2024 in Berlin are read from', () => {
  test.each<[string, string, object?]>([
    [
      'a negative offset right after the minutes',
      down('time,kWh', (h) => `${new Date(instant(h - 5)).toISOString().slice(0, 16)}-05:00`),
    ],
    ['a date and two clock times', down('time,kWh', (h) => `${iso(h)}-${pad(h + 1)}:00`)],
    ['a date and two clock times with dots', down('aika,kWh', (h) => `ma 15.1.2024 ${h}.00-${(h + 1) % 24}.00`)],
    ['dashes throughout', down('time,kWh', (h) => `2024-01-15_${pad(h)}-00-00`)],
    ['a wave dash', down('日付,時間帯,kWh', (h) => `2024/01/15,${h}:00～${h + 1}:00`)],
    ['minutes of one digit', down('Date,Interval,kWh', (h) => `1/15/2024,${h % 12 || 12}:0 ${h < 12 ? 'AM' : 'PM'}`)],
    ['times as Java prints them', down('time,kWh', (h) => `Mon Jan 15 ${pad(h)}:00:00 CET 2024`)],
    ['times as .NET prints them', down('time,kWh', (h) => `/Date(${instant(h)})/`)],
    ['a date and an hour number in ten digits', down('Data,kWh', (h) => `20240115${pad(h + 1)}`)],
    ['hour numbers under an unknown heading', down('Siku,Saa,kWh', (h) => `2024-01-15,${h + 1}`)],
    ['headings in four digits', across((h) => `${pad(h + 1)}00`)],
    ['headings with a word for the hour', across((h) => `${h}時`)],
    [
      'pairs under a query that has times too',
      JSON.stringify({ query: { from: iso(0), to: iso(23) }, data: HOURS.map((h) => [instant(h) / 1000, amount(h)]) }),
    ],
    [
      'rows with a cost per hour that looks like a clock time',
      down('Date,Hour,Cost per hour,kWh', (h) => `2024-01-15,${pad(h)}:00-${pad(h + 1)}:00,0.${h + 10}`),
    ],
    [
      'rows with an account number beside the metering point',
      down('Anlage,Zählpunkt,Zeit,Wert', (h) => `4711,AT001,${iso(h)}`),
      { datasource: 'AT001' },
    ],
    [
      'rows under a title that is only an id',
      down('AT0010000000000000000000000000042\ntime,kWh', iso),
      { datasource: 'AT0010000000000000000000000000042' },
    ],
    ['a heading with an active and a reactive unit', down('Data,Wartość [kWh/kvar]', iso), { unit: 'kWh' }],
    ['a unit in Cyrillic', down('Дата,Расход кВт*ч', iso), { unit: 'kWh' }],
  ])('%s', async (_, file, series = {}) => {
    const detected = await read(file, { timezone })
    expect(detected.readings).toEqual(THE_DAY)
    expect(detected.series).toMatchObject([series])
    expect((await read(file, { transformation: detected.transformation })).readings).toEqual(THE_DAY)
  })
})

test('24 numbered meters are not the hours of a day', async () => {
  const { series } = await read(
    down('Date,Meter no,kWh', (h) => `2024-01-15,${h + 1}`),
    { timezone },
  )
  expect(series.map(({ interval }) => interval)).toEqual(HOURS.map(() => 'P1D'))
})

test('hours beside their quarters each keep their own length', async () => {
  const rows = ['00:00,4,60min', '00:15,-,-', '00:30,-,-', '00:45,-,-'].map((row) => `2024-01-15 ${row},1,15min`)
  expect((await read(lines('Start,Usage,Interval,Usage,Interval', ...rows), { timezone })).series).toMatchObject([
    { interval: 'PT1H', count: 1, sum: 4 },
    { interval: 'PT15M', count: 4, sum: 4 },
  ])
})

test('a comma groups thousands only where the other cells rule out decimals', async () => {
  const file = (second: string) => lines('time,Wh', `${iso(0)},250`, `${iso(1)},"${second}"`)
  expect((await read(file('1,500'), { timezone })).series).toMatchObject([{ sum: 1750 }])
  expect((await refusal(file('1,234'), { timezone })).message).toContain('--decimal')
})

describe('every hour around a clock change is kept when written as', () => {
  const numbered = (day: string, count: number) => Array.from({ length: count }, (_, h) => `${day},${pad(h + 1)}:00`)
  const marked = (first: string, second: string) =>
    ['00:00', '01:00', first, second, '03:00'].map((clock) => `2024-10-27,${clock}`)

  test.each([
    ['01:00 to 25:00', '2024-10-25T22:00Z', [...numbered('2024-10-26', 24), ...numbered('2024-10-27', 25)]],
    ['01:00 to 23:00', '2024-03-29T23:00Z', [...numbered('2024-03-30', 24), ...numbered('2024-03-31', 23)]],
    ['2A and 2B', '2024-10-26T22:00Z', marked('2A:00', '2B:00')],
    ['a time marked DST', '2024-10-26T22:00Z', marked('02:00', '02:00 DST')],
  ])('%s', async (_, first, times) => {
    const file = lines('Date,Time,kWh', ...times.map((time, h) => `${time},${amount(h)}`))
    const { readings } = await read(file, { timezone })
    expect(readings.map(([start, ...rest]) => [Date.parse(start), ...rest])).toEqual(
      times.map((_, h) => [Date.parse(first) + h * 3_600_000, 60, amount(h)]),
    )
  })
})

test('a run of numbered headings for each quantity gives a channel each', async () => {
  const headings = ['Import ', 'Export '].flatMap((stem) => HOURS.map((h) => `${stem}${h + 1}`))
  const file = lines(`Date,Total,${headings}`, `2024-01-15,9,${HOURS.map(amount)},${HOURS.map(() => 2)}`)
  const { series, readings } = await read(file, { timezone })
  expect(series).toMatchObject([{ channel: 'Import' }, { channel: 'Export', count: 24, sum: 48 }])
  expect(readings.slice(0, 24)).toEqual(THE_DAY)
})

test('substitute values in a column of their own fill the series as estimates', async () => {
  const file = lines('Zeit,Menge in kWh,Ersatzwert', `${iso(0)},1,`, `${iso(1)},,2`, `${iso(2)},,`, `${iso(3)},4,`)
  const { series, problems } = await read(file, { timezone })
  expect(series).toMatchObject([{ channel: 'Menge', unit: 'kWh', count: 3, sum: 7, estimated: 1, interval: 'PT1H' }])
  expect(problems).toEqual([])
})

test.each([
  ['quarters', ['2023-01-01', '2023-04-01', '2023-07-01'], [90, 91, 92]],
  ['quarters with one left out', ['2023-01-01', '2023-04-01', '2023-10-01', '2024-01-01'], [90, 91, 92, 91]],
  ['pairs of months', ['2023-01-01', '2023-03-01', '2023-05-01'], [59, 61, 61]],
  ['years', ['2022-01-01', '2023-01-01', '2024-01-01'], [365, 365, 366]],
  ['two days that lie a quarter apart', ['2023-01-01', '2023-04-01'], [1, 1]],
])('the spacing of dates shows %s', async (_, dates, days) => {
  const file = lines('date,kWh', ...dates.map((date, row) => `${date},${amount(row)}`))
  const { readings } = await read(file, { timezone: 'UTC' })
  expect(readings.map(([, minutes]) => minutes / 1440)).toEqual(days)
})

test.each(['mWh', 'mJ', 'mVA', 'mAh'])('the unit %s is not taken for a larger one', async (unit) => {
  const file = lines('datasource,channel,timestamp,value,unit', `m,c,2024-01-15T00:00Z,1,${unit}`)
  expect((await read(file, { power: 'keep' })).series[0].unit).toBe(unit)
})
