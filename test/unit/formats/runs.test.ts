import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { pack, unpack } from '../../../formats/series/packing.ts'
import { AT, LINE, RECORD_SIZE } from '../../../formats/series/records.ts'
import { Runs } from '../../../formats/series/runs.ts'
import { read } from './read.ts'

const HOUR = 3_600_000

test('records in any order come back once each, by series, through the spill file', () => {
  const folder = mkdtempSync(join(tmpdir(), 'runs-test-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const property = fc.property(fc.integer(), fc.integer({ min: 1, max: 40 }), (seed, seriesCount) => {
    const records = fc.sample(fc.tuple(fc.nat(seriesCount - 1), fc.nat(2000)), { seed, numRuns: 6000 })
    const runs = new Runs(() => join(folder, 'spill'), { recordsPerRun: 1024, bytesInMemory: 40_000 })
    for (let series = 0; series < seriesCount; series++) runs.addSeries()
    for (const [line, [series, hour]] of records.entries())
      runs.add(series, { at: hour * HOUR, other: 0, flags: 0 }, 1, line, 0)
    const found = []
    for (const piece of runs.pieces()) {
      for (let record = 0; record < (piece?.records.length ?? 0); record += RECORD_SIZE) {
        const at = piece.records[record + AT]
        if (at >= piece.owned.start && at < piece.owned.end)
          found.push([piece.records[record + LINE], piece.series, at / HOUR])
      }
    }
    runs.close()
    expect(found.sort((a, b) => a[0] - b[0]).join(' ')).toBe(records.map((record, line) => [line, ...record]).join(' '))
  })
  fc.assert(property, { seed: 6, numRuns: 8 })
})

test('a long series in local time is whole, across windows and clock changes', async () => {
  const count = 300_000
  const [first, autumn, spring] = [Date.UTC(2023, 9, 1), Date.UTC(2023, 9, 29, 1), Date.UTC(2024, 2, 31, 1)]
  const rows = Array.from({ length: count }, (_, minute) => {
    const time = first + minute * 60_000
    return `${new Date(time + (time >= autumn && time < spring ? HOUR : 2 * HOUR)).toISOString().slice(0, 16)},${minute % 7}`
  })
  const fractions = []
  const input = { onProgress: (fraction) => fractions.push(fraction) }
  const { series, pieces } = await read(`start,kWh\n${rows.join('\n')}`, { timezone: 'Europe/Berlin', input })
  expect(series).toMatchObject([{ count, interval: 'PT1M', end: new Date(first + count * 60_000).toISOString() }])
  expect(pieces.length).toBeGreaterThan(1)
  expect(
    pieces.every(({ readings }) =>
      readings.times.every((time, index) => readings.values[index] === ((time - first) / 60_000) % 7),
    ),
  ).toBe(true)
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b))
  expect(fractions.at(-1)).toBe(1)
})

test('packing gives back every field of every record', () => {
  const field = fc.constantFrom(0, 0, 900_000, 1_800_000, 0.1, 0.2, 0.3, -1, Number.NaN)
  const run = fc.tuple(field, field, field, field, fc.nat(3), fc.integer({ min: 1, max: 5 }))
  const property = fc.property(fc.array(run), (runs) => {
    const records = Float64Array.from(
      runs.flatMap(([at, step, other, value, flags, count], line) =>
        Array.from({ length: count }, (_, index) => [at + index * step, other, value, line + index, flags]).flat(),
      ),
    )
    const [packed, unpacked] = [new Float64Array(records.length * 2), new Float64Array(records.length)]
    expect(unpack(packed.subarray(0, pack(records, packed, 0)), unpacked, 0)).toBe(records.length)
    expect([...unpacked]).toEqual([...records])
  })
  fc.assert(property, { seed: 3 })
})
