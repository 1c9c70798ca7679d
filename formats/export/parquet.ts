import { ByteWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer'
import { QUALITIES } from '../../domain/readings/readings.ts'
import type { Zone } from '../../domain/time/zones.ts'
import { type ExportPiece, writeTime } from './rows.ts'

const ROWS_IN_A_GROUP = 20_000

type Cell = string | number | bigint | null

interface Column {
  element: SchemaElement
  cellOf(piece: ExportPiece, index: number): Cell
}

const text = (name: string): SchemaElement => ({
  name,
  type: 'BYTE_ARRAY',
  converted_type: 'UTF8',
  repetition_type: 'OPTIONAL',
})
const instant = (name: string): SchemaElement => ({
  name,
  type: 'INT64',
  converted_type: 'TIMESTAMP_MILLIS',
  repetition_type: 'OPTIONAL',
})

function columnsFor(zone: Zone | undefined): Column[] {
  const startOf = ({ readings }: ExportPiece, index: number): number => readings.times[index] ?? 0
  const local: Column = {
    element: text('local_time'),
    cellOf: (piece, index) => writeTime(startOf(piece, index), zone),
  }
  return [
    { element: text('datasource'), cellOf: ({ datasource }) => datasource },
    { element: text('channel'), cellOf: ({ channel }) => channel },
    { element: instant('timestamp'), cellOf: (piece, index) => BigInt(startOf(piece, index)) },
    {
      element: { name: 'value', type: 'DOUBLE', repetition_type: 'OPTIONAL' },
      cellOf: ({ readings: { values } }, index) => (Number.isNaN(values[index]) ? null : (values[index] ?? null)),
    },
    { element: text('unit'), cellOf: ({ unit }) => unit },
    { element: text('quality'), cellOf: ({ readings }, index) => QUALITIES[readings.qualities[index] ?? 0] ?? null },
    {
      element: instant('end'),
      cellOf: (piece, index) => BigInt(startOf(piece, index) + (piece.readings.lengths[index] ?? 0)),
    },
    { element: text('text'), cellOf: ({ readings }, index) => readings.texts?.[index] || null },
    ...(zone ? [local] : []),
  ]
}

/** Parquet's timestamps are in UTC, so a zone adds the column `local_time`. */
export async function* writeParquet(
  pieces: AsyncIterable<ExportPiece>,
  zone: Zone | undefined,
): AsyncIterable<Uint8Array> {
  const columns = columnsFor(zone)
  const writer = new ByteWriter()
  const schema = [{ name: 'readings', num_children: columns.length }, ...columns.map(({ element }) => element)]
  const parquet = new ParquetWriter({ writer, schema })
  let cells: Cell[][] = columns.map(() => [])
  const writeGroup = async (): Promise<void> => {
    const columnData = columns.map(({ element }, index) => ({
      name: element.name,
      data: cells[index] ?? [],
      offsetIndex: false,
    }))
    await parquet.write({ columnData, rowGroupSize: 2 * ROWS_IN_A_GROUP })
    cells = columns.map(() => [])
  }
  const drain = (): Uint8Array => {
    const bytes = writer.getBytes().slice()
    writer.index = 0
    return bytes
  }
  for await (const piece of pieces) {
    for (const [position, { cellOf }] of columns.entries()) {
      for (let index = 0; index < piece.readings.times.length; index++) cells[position]?.push(cellOf(piece, index))
    }
    if ((cells[0]?.length ?? 0) < ROWS_IN_A_GROUP) continue
    await writeGroup()
    yield drain()
  }
  if (cells[0]?.length) await writeGroup()
  await parquet.finish()
  yield drain()
}
