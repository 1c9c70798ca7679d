import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { unzipSync } from 'fflate'
import { expect, test } from 'vitest'
import { FileRefusal } from '../../../domain/ingestion/report.ts'
import { greenButton, marketDocument, marketSeries, nem12, workbook, zip } from './documents.ts'
import { lines, read } from './read.ts'

const seed = Number(process.env.FUZZ_SEED ?? 1)
const numRuns = Number(process.env.FUZZ_RUNS ?? 60)

const SYNTAX = [...',;"\t\n\r<>/&{}[]:.-+ \0\\', '</', '&#0;', '<![CDATA[', '""', 'null', '__proto__']
const NUMBERS = ['', '0', '9', '31', '60', '1e400', '9'.repeat(30), 'NaN', 'é😀']
const edits = fc.array(
  fc.tuple(fc.noBias(fc.nat(100_000)), fc.constantFrom(0, 0, 1, 1, 2, 10), fc.constantFrom(...SYNTAX, ...NUMBERS)),
  { maxLength: 3 },
)

const mutated = (sample: string | Uint8Array, changes) =>
  changes.reduce((bytes, [place, length, word]) => {
    const at = place % (bytes.length + 1)
    return Buffer.concat([bytes.subarray(0, at), Buffer.from(word), bytes.subarray(at + length)])
  }, Buffer.from(sample))

const hours = [0, 1, 2].map((hour) => ({ meter: 'm1', time: `2024-01-15T0${hour}:00:00Z`, kWh: hour + 0.125 }))
const csv = lines('meter,time,kWh', ...hours.map((row) => Object.values(row).join(',')))
const book = workbook({ Data: [['Time', 'kWh'], ...hours.map(({ kWh }, hour) => [[45306 + hour / 24, 3], kWh])] })
const parts = Object.entries(unzipSync(book))

const FILES = {
  CSV: csv,
  'CSV in local time': lines('Zähler;Datum;Zeit;kWh', '"a;b";27.10.2024;01:00;1,5', '"a;b";27.10.2024;02:00;2,25'),
  JSON: JSON.stringify({ readings: hours }),
  'JSON lines': lines(...hours.map((row) => JSON.stringify(row))),
  XML: `<data>${hours.map(({ time, kWh }) => `<reading time="${time}"><kWh>${kWh}</kWh></reading>`).join('')}</data>`,
  NEM12: nem12(30, Array(48).fill(1.5)),
  'a market document': marketDocument(marketSeries({ points: { 1: 1, 2: 2.5, 3: 3, 4: 4, 5: 5 } })),
  'Green Button': greenButton({ direction: 1, start: 1705276800, value: 1125 }),
}
const ARCHIVES = { gzip: gzipSync(csv), zip: zip({ 'a.csv': csv }), XLSX: book }

const options = { name: 'm1', timezone: 'Europe/Berlin' }
const readUnlessRefused = (file) =>
  read(file, options).catch((error) => {
    if (!(error instanceof FileRefusal)) throw error
  })

test.each([
  ...Object.entries(FILES).map(([name, file]) => [name, (changes) => mutated(file, changes)]),
  ...parts.map(([name, part]) => [
    `${name} in a workbook`,
    (changes) => zip({ ...Object.fromEntries(parts), [name]: mutated(part, changes) }),
  ]),
])('%s, when damaged, is refused or read as finite numbers', async (_, damage) => {
  expect((await read(damage([]), options)).readings).not.toEqual([])
  const property = fc.asyncProperty(edits, async (changes) => {
    const outcome = await readUnlessRefused(damage(changes))
    for (const [, minutes, value] of outcome?.readings ?? []) {
      expect(minutes).toBeGreaterThanOrEqual(0)
      expect(value).toSatisfy(Number.isFinite)
    }
  })
  await fc.assert(property, { seed, numRuns })
})

test.each(Object.entries(ARCHIVES))('%s, when damaged, is refused or read as it was', async (_, file) => {
  const { readings } = await read(file, options)
  const property = fc.asyncProperty(edits, async (changes) => {
    expect((await readUnlessRefused(mutated(file, changes)))?.readings ?? readings).toEqual(readings)
  })
  await fc.assert(property, { seed, numRuns })
})
