import { Unreadable } from '../findings.ts'
import type { Job, Part } from '../job.ts'
import type { Row } from './row.ts'
import { scanTable, type Table } from './scan.ts'

const HEAD_ROWS = 1000
const HEAD_CELLS = 200_000
const MIN_HEAD_ROWS = 12

export interface SampleRow {
  line: number
  cells: string[]
}

/** A table to read: a delimited file, a worksheet, or the records of a tree. */
export interface Sheet {
  table: Table
  part: Part
  /** Of the worksheet, or the path of the records. */
  name?: string | undefined
  /** The first rows that are not blank. */
  head: SampleRow[]
  /** The byte after them. */
  headEnd: number
  /** In a tree, how many columns are the record's own; the rest come from the elements around it. */
  ownColumns?: number | undefined
  /** Whether `head` is all there is. */
  isWhole: boolean
}

export function isBlankRow(row: Row): boolean {
  for (let column = 0; column < row.count; column++) {
    if (!row.isEmpty(column) && !/^[\0\cZ]*$/.test(row.text(column))) return false
  }
  return true
}

/** The number of cells up to the last that is not blank. */
export function widthOf(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell !== '') + 1
}

export async function openSheet(job: Job, table: Table, part: Part, name?: string): Promise<Sheet> {
  const head: SampleRow[] = []
  let cells = 0
  let isWhole = true
  let [chunkStart, headEnd] = [table.start, table.start]
  await scanTable(table, {
    onRow(row) {
      if (head.length >= HEAD_ROWS || (cells > HEAD_CELLS && head.length >= MIN_HEAD_ROWS)) isWhole = false
      else if (!isBlankRow(row)) {
        head.push({ line: row.line, cells: row.texts() })
        cells += row.count
        headEnd = chunkStart + row.to + 1
      }
    },
    async afterChunk(position) {
      chunkStart = position
      await job.breathe()
      return isWhole
    },
  })
  return { table, part, name, head, headEnd, isWhole }
}

/** Runs `read`, naming the archive member or worksheet in any fault that it finds. */
export async function within<Result>({ label }: Part, read: () => Promise<Result>): Promise<Result> {
  try {
    return await read()
  } catch (error) {
    if (error instanceof Unreadable && label) error.place.file ??= label
    throw error
  }
}
