import fc from 'fast-check'
import { expect, test } from 'vitest'
import { FileRefusal } from '../../../domain/ingestion/report.ts'
import { read } from './read.ts'

const transformation = {
  datasource: { column: 'meter' },
  time: { start: { column: 'time' }, interval: 'PT15M' },
  values: [{ column: 'value', quality: { column: 'status' } }],
  timezone: 'Europe/Berlin',
  decimal: 'point',
  onError: 'skip',
}

const rarely = (usual: string, ...odd: string[]) =>
  fc.oneof({ weight: 12, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary: fc.constantFrom(...odd) })

const quirks = fc.record({
  value: rarely('#', '', '-#', '# ', '"#"', '1e3', 'x', '1.2.3', '#;', '#,', '1234567890123456789012345', '"#', '#\r'),
  time: rarely('#Z', '#', '#+01:00', '#z', '"#Z"', '#Z ', '2024-02-30T00:00:00Z', '2024-03-01T00:00;00Z', ''),
  status: rarely('measured', 'estimated', 'missing', '', '"a\nb"', 'a"b'),
  end: rarely('#', '\n', '\r\n', '\r', '\n\n', '\n# a remark\n'),
})

const file = fc.record({
  columns: fc.shuffledSubarray(['meter', 'time', 'value', 'status', 'note'], { minLength: 5 }),
  delimiter: fc.constantFrom(',', ';', '\t'),
  lineEnd: fc.constantFrom('\n', '\r\n'),
  quote: fc.constantFrom('', '"'),
  byTime: fc.boolean(),
  rows: fc.array(quirks, { minLength: 120, maxLength: 120 }),
})

function write({ columns, delimiter, lineEnd, quote, byTime, rows }, noteOf: (index: number) => string) {
  const body = rows.map((row, index) => {
    const [meter, slot] = byTime ? [index % 3, Math.floor(index / 3)] : [Math.floor(index / 40), index % 40]
    const cells = {
      meter: ['m1', 'm2', 'meter-1000'][meter],
      time: row.time.replace('#', new Date(Date.UTC(2024, 2, 1, 20, 15 * slot)).toISOString().slice(0, 19)),
      value: row.value.replace('#', String(index / 8)),
      status: row.status,
      note: noteOf(index),
    }
    return columns.map((name) => quote + cells[name] + quote).join(delimiter) + row.end.replace('#', lineEnd)
  })
  return columns.join(delimiter) + lineEnd + body.join('')
}

async function outcomeOf(content: string, delimiter: string) {
  const outcome = await read(content, { transformation, delimiter }).catch((error) => {
    if (error instanceof FileRefusal) return error.report
    throw error
  })
  const { series, readings, qualities, problems } = outcome
  return JSON.parse(JSON.stringify({ series, readings, qualities, problems }).replace(/n\d{3}/g, 'n'))
}

test('rows that repeat an earlier one give what they give when a running number makes each different', async () => {
  let readings = 0
  const property = fc.asyncProperty(file, async (drawn) => {
    const alike = await outcomeOf(
      write(drawn, () => 'n000'),
      drawn.delimiter,
    )
    expect(alike).toEqual(
      await outcomeOf(
        write(drawn, (index) => `n${100 + index}`),
        drawn.delimiter,
      ),
    )
    readings += alike.readings?.length ?? 0
  })
  await fc.assert(property, { seed: 7, numRuns: 100 })
  expect(readings).toBeGreaterThan(5000)
})

test('a field that is taken from the time or the value follows them in every row', async () => {
  const rows = Array.from({ length: 96 }, (_, slot) => `${new Date(slot * 900_000).toISOString()},${slot % 2}`)
  const values = [{ column: 'value', attributes: { raw: { column: 'value' } } }]
  const { pieces } = await read(`time,value\n${rows.join('\n')}`, {
    transformation: { time: transformation.time, values },
  })
  expect(pieces[0].readings.attributes).toEqual(rows.map((_, slot) => `{"raw":"${slot % 2}"}`))
})
