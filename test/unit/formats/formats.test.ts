import { gzipSync } from 'node:zlib'
import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { greenButton, marketDocument, marketSeries, nem12, workbook, zip } from './documents.ts'
import { lines, read, refusal } from './read.ts'

const timezone = 'UTC'
const TWO_HOURS = [
  ['2024-01-15T00:00Z', 60, 1.125],
  ['2024-01-15T01:00Z', 60, 2],
]

describe('text as people save it', () => {
  const text = lines('Zähler;Zeit;Menge (m³)', 'Süd 1;15.01.2024 00:00;1,1250', 'Süd 1;15.01.2024 01:00;2')

  test.each([
    ['with a byte-order mark', `\ufeff${text}`],
    ['in UTF-16', iconv.encode(text, 'utf-16le', { addBOM: true })],
    ['in UTF-16 without a mark', iconv.encode(text, 'utf-16be')],
    ['in a Windows code page', iconv.encode(text, 'windows-1252')],
    ['with CRLF', text.replaceAll('\n', '\r\n')],
    ['with CR', text.replaceAll('\n', '\r')],
    ['with no last line end', text.trimEnd()],
    ['with tabs', text.replaceAll(';', '\t')],
    ['with quotes and commas', text.replace(/[^;\n]+/g, '"$&"').replaceAll(';', ',')],
    ['with padding and blank rows', text.replaceAll(';', ' ; ').replaceAll('\n', ';;\n;;;;\n\n')],
    ['in gzip', gzipSync(text)],
    ['in a zip with system files', zip({ 'in/a.csv': text, '__MACOSX/._a.csv': '\0', 'README.txt': 'hello' })],
  ])('%s', async (_, file) => {
    expect(await read(file, { timezone })).toMatchObject({
      readings: TWO_HOURS,
      series: [{ datasource: 'Süd 1', unit: 'm³' }],
    })
  })
})

test('text in an unknown code page, or in two encodings, is refused', async () => {
  const text = lines('meter,time,kWh', 'Счётчик,2024-01-15T00:00Z,1', 'Счётчик,2024-01-15T01:00Z,2')
  const legacy = iconv.encode(text, 'windows-1251')
  expect((await refusal(legacy)).message).toContain('--encoding')
  expect((await refusal(Buffer.concat([Buffer.from(text), Buffer.of(0xe9)]))).message).toContain('mixed in')
  expect((await read(legacy, { timezone: 'Europe/Sofia' })).series).toMatchObject([{ datasource: 'Счётчик' }])
})

test('the members of an archive are one meter if the user says so', async () => {
  const file = zip({
    'a.csv': lines('time,kWh', '2024-01-15T00:00Z,1.125'),
    'b.csv': lines('time,kWh', '2024-01-15T01:00Z,2'),
  })
  expect((await read(file, { datasource: 'm1' })).readings).toEqual(TWO_HOURS)
})

test('a problem in an archive names its member', async () => {
  const file = zip({
    'a.csv': lines('time,kWh', '2024-01-15 00:00,1'),
    'b.csv': lines('time,kWh', '2024-01-15 00:00,1', '2024-01-15 01:00,x'),
  })
  expect((await refusal(file, { timezone })).report.problems).toMatchObject([{ file: 'b.csv', line: 3 }])
})

describe('workbooks', () => {
  test.each([
    [
      'date-times',
      [
        ['Time', 'kWh'],
        [[45306, 3], 1.125],
        [[45306.0416666667, 3], 2],
      ],
      '',
    ],
    [
      'dates and times',
      [['Report'], ['Date', 'Time', 'kWh'], [[45306, 1], [0, 2], 1.125], [[45306, 1], [0.0416666667, 2], 2]],
      '',
    ],
    [
      'the 1904 system',
      [
        ['Time', 'kWh'],
        [[43844, 3], 1.125],
        [[43844.0416666667, 3], 2],
      ],
      '<workbookPr date1904="1"/>',
    ],
    [
      'numbers beside text with a comma',
      [
        ['Time', 'kWh'],
        ['15.01.2024 00:00', 1.125],
        ['15.01.2024 01:00', '2,0'],
      ],
      '',
    ],
  ])('%s', async (_, rows, properties) => {
    const file = workbook({ Cover: [['Your usage']], Data: rows }, properties)
    expect((await read(file, { timezone })).readings).toEqual(TWO_HOURS)
  })

  test('sheets that follow one another are one series, and sheets side by side are several', async () => {
    const sheet = (day: number) => [
      ['Time', 'kWh'],
      [[day, 3], 1],
      [[day + 1 / 24, 3], 2],
    ]
    expect((await read(workbook({ A: sheet(45306), B: sheet(45307) }), { timezone })).series).toMatchObject([
      { count: 4 },
    ])
    const file = workbook({ In: sheet(45306), Out: sheet(45306) })
    expect((await read(file, { timezone })).series).toMatchObject([{ channel: 'In kWh' }, { channel: 'Out kWh' }])
    expect((await read(file, { timezone, sheet: 'Out' })).readingCount).toBe(2)
  })
})

describe('standards', () => {
  test('NEM12 keeps market time and takes qualities from 400 records', async () => {
    const file = nem12(30, Array(48).fill(0.5), 'V', '400,1,2,S14,,', '400,3,48,A,,')
    const { series, qualities } = await read(file, { timezone: 'Australia/Sydney' })
    expect(series).toMatchObject([{ datasource: 'N1', channel: 'E1', sum: 24, start: '2024-01-14T14:00:00.000Z' }])
    expect(qualities.slice(0, 3)).toEqual(['estimated', 'estimated', 'measured'])
    expect((await refusal(file.replace('400,3,', '400,4,'))).message).toContain('interval 3')
  })

  test('a NEM12 day of null data is a gap, not zeros', async () => {
    const file = nem12(30, Array(48).fill(0), 'V', '400,1,40,N,,', '400,41,48,A,,')
    expect((await read(file)).series).toMatchObject([{ count: 8, blank: 40 }])
  })

  test('NEM13 gives the quantity and the register', async () => {
    const file = lines(
      '100,NEM13,202401160000,A,B',
      '250,N1,11,1,11,11,S1,E,0100,20240101100000,A,,,0150.5,20240201100000,A,,,50.5,kWh,,,',
      '900',
    )
    expect((await read(file)).readings).toEqual([
      ['2024-01-01T00:00Z', 31 * 1440, 50.5],
      ['2024-01-01T00:00Z', 0, 100],
      ['2024-02-01T00:00Z', 0, 150.5],
    ])
  })

  test('Green Button marks estimates', async () => {
    const extra = '<ReadingQuality><quality>8</quality></ReadingQuality>'
    expect((await read(greenButton({ direction: 1, start: 3600, value: 1, extra }))).qualities).toEqual(['estimated'])
  })

  test('a market document is read inside a SOAP envelope', async () => {
    const document = marketDocument(marketSeries({ points: { 2: 4 } }))
    const { series } = await read(`<s:Envelope xmlns:s="urn:s"><s:Header/><s:Body>${document}</s:Body></s:Envelope>`)
    expect(series).toMatchObject([{ datasource: 'r1', unit: 'kWh', sum: 4, start: '2024-01-01T01:00:00.000Z' }])
  })

  test('resolutions that cover the same time are not merged', async () => {
    const file = marketDocument(
      marketSeries({ points: { 1: 4 } }),
      marketSeries({ resolution: 'PT15M', points: { 1: 1, 2: 1 } }),
    )
    expect((await read(file)).series).toMatchObject([
      { channel: 'energy', sum: 4 },
      { channel: 'energy PT15M', sum: 2 },
    ])
  })

  test('daily points follow the clock of the market', async () => {
    const period = { resolution: 'P1D', start: '2024-03-29T23:00Z', end: '2024-04-01T22:00Z' }
    const { readings } = await read(marketDocument(marketSeries({ ...period, curve: 'A03', points: { 1: 1 } })))
    expect(readings.map(([, minutes]) => minutes)).toEqual([1440, 1380, 1440])
  })

  test('a position beyond its period is reported', async () => {
    expect(await read(marketDocument(marketSeries({ points: { 1: 4, 6: 9 } })))).toMatchObject({
      readingCount: 1,
      problemCount: 1,
    })
  })
})
