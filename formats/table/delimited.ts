import { masterFieldsOf } from '../../domain/ingestion/transformation.ts'
import type { Job, Part } from '../job.ts'
import type { TextFile } from '../text/decode.ts'
import { Tokenizer } from './scan.ts'
import { openSheet, type Sheet } from './sheet.ts'

/** A comma comes last, since it may be a decimal mark in a file that any of the others divides. */
const DELIMITERS = ['\t', ';', '|', ',']
const NAMED = new Map(Object.entries({ tab: '\t', space: ' ' }))

/** How many rows that hold a digit `delimiter` divides. */
function dividedRows(bytes: Buffer, delimiter: string): number {
  let divided = 0
  new Tokenizer({ delimiter, numbered: false }).split(bytes, bytes.length, (row) => {
    const source = row.source()
    // A quoted cell that is not a whole cell shows that the row is divided by something else.
    const cutsQuotes =
      source.includes('"') && row.texts().some((cell) => /^[^"]*[,;\t|]"|^"[^"]*"[,;\t|]|^"[^"]*$/.test(cell))
    const isTrailing = row.count === 2 && row.isEmpty(1) && /,.*,/.test(source)
    if (row.count > 1 && !cutsQuotes && !isTrailing) divided += /\d/.test(source) ? 1 : 0.5
  })
  return divided
}

function delimiterOf(head: string, mayBeOneColumn: boolean): string {
  const declared = /^"?sep=([\t -~])"?\s*[\r\n]/i.exec(head)?.[1]
  if (declared) return declared
  const bytes = Buffer.from(`${head.slice(0, 16_000)}\n`)
  const scores = DELIMITERS.map((delimiter) => dividedRows(bytes, delimiter))
  const best = Math.max(...scores)
  const isList = mayBeOneColumn && /^\s*\S+ *[\r\n]/.test(head)
  if (best === 0) return !isList && dividedRows(bytes, ' ') > 0 ? ' ' : ','
  return DELIMITERS.find((_, index) => (scores[index] ?? 0) >= 0.8 * best) ?? ','
}

/** Opens CSV, TSV and their kin. */
export function openDelimited(job: Job, part: Part, { path, start, size, head }: TextFile): Promise<Sheet> {
  const given = job.options.delimiter
  // Readings take two columns, but master data may be a list of ids under one word.
  const { transformation } = job.input
  const mayBeOneColumn =
    transformation !== undefined && !transformation.values && masterFieldsOf(transformation).length > 0
  const delimiter = given === undefined ? delimiterOf(head, mayBeOneColumn) : (NAMED.get(given) ?? given)
  return openSheet(job, { path, start, size, delimiter, numbered: false }, part)
}
