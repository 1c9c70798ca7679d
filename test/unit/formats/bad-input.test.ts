import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { marketDocument, marketSeries, zip } from './documents.ts'
import { lines, read, refusal } from './read.ts'

const HEADER = 'datasource,channel,timestamp,value'
const row = (hour: number, value: unknown) => `a,E,${new Date(Date.UTC(2024, 0, 1, hour)).toISOString()},${value}`

describe('bad rows', () => {
  test.each([
    ['a word for a value', row(1, 'abc'), 'value', '"abc" is not a number'],
    ['an infinite value', row(1, '1e999'), 'value', 'is not a number'],
    ['a day that does not exist', 'a,E,2024-02-30T00:00:00Z,1', 'timestamp', 'is not a date'],
    ['a blank time', 'a,E,,1', 'timestamp', 'blank'],
    ['a time out of range', 'a,E,1969-01-01T00:00:00Z,1', 'value', '1970'],
    ['a blank datasource', row(1, 1).slice(1), undefined, 'datasource is blank'],
    ['an unquoted decimal comma', row(1, '1,5'), undefined, '5 cells'],
    ['a row cut short', 'a,E,2024-01-01T01:0', undefined, '3 cells'],
    ['a stray word', 'oops', undefined, '1 cell'],
    ['a stray sentence', 'this is no row', undefined, '1 cell'],
    ['a word for both', 'a,E,yesterday,much', 'value', 'is not a number'],
  ])('%s refuses the file, or is skipped', async (_, bad, column, reason) => {
    for (const rows of [
      [bad, row(0, 1), row(2, 2)],
      [row(0, 1), bad, row(2, 2)],
      [row(0, 1), row(2, 2), bad],
    ]) {
      const file = lines(HEADER, ...rows)
      const line = rows.indexOf(bad) + 2
      const { problems } = (await refusal(file)).report
      expect(problems).toEqual([{ line, ...(column && { column }), message: expect.stringContaining(reason) }])
      expect(await read(file, { onError: 'skip' })).toMatchObject({ readingCount: 2, rejects: [{ line }] })
    }
  })

  test.each([0, 1, 2, 3])('a detected layout reports a bad row %i wherever it stands', async (position) => {
    for (const bad of ['soon,1.5', '2024-01-01 09:00,x1', 'soon,much', 'not known,not read']) {
      const rows = ['2024-01-01 00:00,1.5', '2024-01-01 01:00,2', '2024-01-01 02:00,3'].toSpliced(position, 0, bad)
      expect((await refusal(lines('time,kWh', ...rows), { timezone: 'UTC' })).report.problems).toMatchObject([
        { line: position + 2 },
      ])
    }
  })

  test('the first hundred are listed and all are counted and kept', async () => {
    const file = lines(HEADER, row(0, 1), ...Array.from({ length: 250 }, (_, index) => row(index + 1, 'x')))
    const { problems, problemCount } = (await refusal(file)).report
    expect([problems.length, problems[0].line, problemCount]).toEqual([100, 3, 250])
    const { rejects } = await read(file, { onError: 'skip' })
    expect([rejects.length, rejects[249].text]).toEqual([250, row(250, 'x')])
  })

  test('blanks and nulls are gaps', async () => {
    const { series } = await read(lines(HEADER, row(0, 1), row(1, ''), row(2, 'null'), row(3, 0)))
    expect(series).toMatchObject([{ count: 2, blank: 2, sum: 1, interval: 'PT1H' }])
  })

  test('two values for one time are reported, and an option picks one', async () => {
    const file = lines(HEADER, row(0, 1), row(1, 2), row(0, 5))
    expect((await refusal(file)).message).toMatch(/line 4.* 5 on line 4 but 1 on line 2/)
    expect(await read(file, { onConflict: 'first' })).toMatchObject({ series: [{ sum: 3 }], problemCount: 1 })
    expect(await read(file, { onConflict: 'last' })).toMatchObject({ series: [{ sum: 7 }], problemCount: 1 })
  })

  test('an option cannot merge two meters', async () => {
    expect((await refusal(lines(HEADER, row(0, 1), `b${row(1, 1)}`), { datasource: 'x' })).message).toContain(
      'holds several',
    )
  })
})

describe('limits and damage', () => {
  const good = lines(HEADER, row(0, 1))
  const nested = [1, 2, 3, 4].reduce((inner: Uint8Array | string) => zip({ 'a.zip': inner }), good)
  const corrupt = Buffer.from(zip({ 'a.csv': good }))
  corrupt.writeUInt32LE(7, corrupt.indexOf('PK\x01\x02') + 16)

  test.each([
    ['an empty file', '', 'empty'],
    ['only a header', lines(HEADER), 'no reading'],
    ['a long line', `${HEADER}\n${'x'.repeat(3_000_000)}`, 'longer than the limit'],
    ['an open quote', lines(HEADER, `"${row(0, 1)}`), 'never closed'],
    ['too many columns', `${HEADER}\n${','.repeat(20_000)}1`, 'cells, which is the limit'],
    ['a gzip that expands too far', gzipSync(Buffer.alloc(70_000_000, 'a'), { level: 9 }), 'expands beyond'],
    ['nested archives', nested, 'nested deeper'],
    ['a zip cut short', zip({ 'a.csv': good }).subarray(0, 60), 'damaged'],
    ['a gzip cut short', gzipSync(good).subarray(0, 40), 'damaged'],
    ['a wrong checksum', corrupt, 'checksum'],
    ['deep XML', '<a>'.repeat(100), 'nested deeper'],
    ['deep JSON', '['.repeat(100), 'nested deeper'],
    ['XML entities', '<!DOCTYPE a [<!ENTITY e "text">]><a>&e;</a>', 'never expanded'],
    ['XML cut short', '<a><b>1</b>', 'not well formed'],
    ['JSON cut short', '[{"time": "2024-01-01T00:00Z", "value": 1}, {"ti', 'ends early'],
    ['JSON with a missing comma', '[{"a": 1}\n{"a": 2}]', 'line 2'],
    ['a long JSON string', `{"a": "${'x'.repeat(3_000_000)}"}`, 'longer than the limit'],
    [
      'a curve without end',
      marketDocument(marketSeries({ curve: 'A03', resolution: 'PT1S', end: '2100-01-01T00:00Z', points: { 1: 1 } })),
      'limit',
    ],
    ['another curve type', marketDocument(marketSeries({ curve: 'A05', points: { 1: 1 } })), 'A05'],
    ['an old workbook', Buffer.from('d0cf11e0a1b11ae1', 'hex'), 'save it as XLSX'],
    ['a picture', Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex'), 'not text'],
  ])('%s', async (_, file, cause) => {
    expect((await refusal(file)).message).toContain(cause)
  })

  test('reading stops when it is cancelled', async () => {
    await expect(read(good, { input: { signal: AbortSignal.abort(new Error('stop')) } })).rejects.toThrow('stop')
  })
})
