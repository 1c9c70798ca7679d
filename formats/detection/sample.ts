import { Unreadable } from '../findings.ts'
import type { Job } from '../job.ts'
import { scanTable } from '../table/scan.ts'
import { isBlankRow, type Sheet } from '../table/sheet.ts'

const SLICES = 12
const SLICE_ROWS = 100
const SLICE_CELLS = 5000
const TAIL_BYTES = 16 * 1024

/** Rows from all over a table, in file order and ending with its last: a meter or a value may show only far down. */
export async function rowsBeyondHead(job: Job, { table, head, headEnd, isWhole }: Sheet): Promise<string[][]> {
  if (isWhole) return []
  const rows: string[][] = []
  const limit = Math.max(3, Math.min(SLICE_ROWS, SLICE_CELLS / (head.at(-1)?.cells.length ?? 1)))
  const tail = Math.max(headEnd, table.size - Math.max(TAIL_BYTES, (3 * headEnd) / head.length))
  const stride = Math.max(TAIL_BYTES, Math.ceil((tail - headEnd) / SLICES))
  const starts = Array.from({ length: Math.ceil((tail - headEnd) / stride) }, (_, index) => headEnd + index * stride)
  for (const [index, from] of [...starts, Math.floor(tail)].entries()) {
    const isTail = index === starts.length
    const slice: string[][] = []
    try {
      await scanTable(table, {
        from: from - 1,
        to: isTail ? table.size : Math.min(from + stride, tail),
        startsMidRow: true,
        onRow(row) {
          if ((isTail || slice.length < limit) && !isBlankRow(row)) slice.push(row.texts())
        },
        afterChunk: async () => isTail,
      })
    } catch (error) {
      // A slice may begin inside quotes. A real fault shows when the table is read from its start.
      if (!(error instanceof Unreadable)) throw error
    }
    rows.push(...slice.slice(-4 * limit))
    await job.breathe()
  }
  return rows
}
