import fc from 'fast-check'
import { expect, test } from 'vitest'
import { RowReader, RowWriter, readRows } from '../../../clickhouse/connection/row-binary.ts'
import { readBlock, resolveBlocks } from '../../../clickhouse/readings/decode-blocks.ts'
import { encodeBlocks } from '../../../clickhouse/readings/encode-blocks.ts'

const HOUR = 3_600_000
const REMOVED = 3

const anyWrite = fc.record({
  shift: fc.constantFrom(0, 0, 0, 0, HOUR / 2),
  first: fc.nat(40),
  readings: fc.array(
    fc.option(fc.tuple(fc.constantFrom(0, 1.25, -7, 0.000001, 1 / 3, 3e9), fc.constantFrom(0, 0, 0, 1, 2, REMOVED))),
    { maxLength: 30, size: 'max' },
  ),
})

function blocksOf(rows: number[][], version: number) {
  const column = (index: number) => rows.map((row) => row[index])
  const readings = {
    times: Float64Array.from(column(0)),
    lengths: new Float64Array(rows.length).fill(HOUR),
    values: Float64Array.from(column(1)),
    qualities: Uint8Array.from(column(2)),
  }
  const out = new RowWriter()
  encodeBlocks(out, { namespace: 'n', version, writer: 'outside' }, { datasource: 'd', channel: 'c', readings })
  return readRows(out.bytes(), (row) => {
    expect([row.string(), row.string(), row.string()]).toEqual(['n', 'c', 'd'])
    // A query leaves out the writer, which is stored between the version and the length.
    const start = out.bytes().subarray(row.position)
    const selected = new RowReader(Buffer.concat([start.subarray(0, 10), start.subarray(11)]))
    const block = readBlock(selected)
    for (let byte = 0; byte <= selected.position; byte++) row.uint8()
    return block
  })
}

test('the newest write wins at each time, on one grid or several, in whatever order the blocks come', () => {
  const property = fc.property(fc.array(anyWrite, { maxLength: 5 }), fc.boolean(), (writes, reversed) => {
    const standing = new Map()
    const blocks = writes.flatMap(({ shift, first, readings }, index) => {
      const rows = readings.flatMap((reading, slot) => (reading ? [[(first + slot) * HOUR + shift, ...reading]] : []))
      for (const row of rows) standing.set(row[0], row)
      return blocksOf(rows, index + 1)
    })
    const { times, values, qualities } = resolveBlocks(reversed ? blocks.reverse() : blocks)
    expect(Array.from(times, (time, index) => [time, values[index], qualities[index]])).toEqual(
      [...standing.values()].filter((row) => row[2] !== REMOVED).sort((a, b) => a[0] - b[0]),
    )
  })
  fc.assert(property, { seed: 11, numRuns: 500 })
})
