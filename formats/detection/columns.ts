import type { Column } from '../../domain/ingestion/fields.ts'
import { isBlank, readNumber } from '../cells/numbers.ts'
import { readRange, readStamp } from '../cells/stamps.ts'
import { isUnit } from '../cells/units.ts'
import { wordsOf } from '../cells/words.ts'

const CELLS_JUDGED = 60

export type CellKind =
  'blank' | 'number' | 'measure' | 'money' | 'date' | 'stamp' | 'range' | 'clock' | 'clockRange' | 'text'

export const isDated = (kind: CellKind): boolean => kind === 'date' || kind === 'stamp' || kind === 'range'

/** A number with its unit in the same cell. */
const MEASURE = /^([-+]?[\d.,' ]*\d)\s*([^\d\s.,'].{0,7})$/

export function numberIn(text: string): number | undefined {
  return readNumber(text, 'point') ?? readNumber(text, 'comma')
}

export function kindOf(text: string): CellKind {
  if (isBlank(text)) return 'blank'
  if (!/\d/.test(text) || text.length > 200) return 'text'
  if (numberIn(text) !== undefined && !/^(?:19|20)\d\d[01]\d[0-3]\d(?:\d\d){0,3}$/.test(text)) return 'number'
  const stamp = readStamp(text, 'dmy') ?? readStamp(text, 'mdy')
  const range = readRange(text, 'dmy') ?? readRange(text, 'mdy')
  // "00:00-00:15" also reads as a time with an offset.
  if (range && (!stamp || stamp.day === undefined || isRangeOfDay(text)))
    return range[0].day === undefined ? 'clockRange' : 'range'
  if (stamp?.day !== undefined) return stamp.clock === undefined ? 'date' : 'stamp'
  if (stamp) return 'clock'
  if (numberIn(text) !== undefined) return 'number'
  if (/^[-(]?[$€£¥]|[$€£¥]$/.test(text)) return 'money'
  return isUnit(MEASURE.exec(text)?.[2] ?? '') ? 'measure' : 'text'
}

/** Whether what follows the last dash is a clock time just after the one before it, rather than an offset. */
function isRangeOfDay(text: string): boolean {
  const [, from, to] = /[ ,](\d\d?)[:.]\d\d ?- ?(\d\d?)[:.]\d\d$/.exec(text) ?? []
  return from !== undefined && [0, 1].includes((Number(to) - Number(from) + 24) % 24)
}

/** The commonest kind among some cells, blanks aside. */
export function commonKind(cells: readonly string[]): CellKind {
  const filled = cells.filter((cell) => !isBlank(cell))
  const stride = Math.max(1, filled.length / CELLS_JUDGED)
  const counts = new Map<CellKind, number>()
  for (let index = 0; index < filled.length; index += stride) {
    const kind = kindOf(filled[Math.floor(index)] ?? '')
    counts.set(kind, (counts.get(kind) ?? 0) + 1)
  }
  const [kind = 'blank'] =
    [...counts].sort((a, b) => b[1] - a[1] || Number(a[0] === 'text') - Number(b[0] === 'text'))[0] ?? []
  // Spreadsheets leave out the clock at midnight, and some numbers happen to spell a date.
  if (kind === 'date' && counts.has('stamp')) return 'stamp'
  const isDigits = filled.every((cell) => /^\d+$/.test(cell))
  return isDated(kind) && isDigits && (counts.get('number') ?? 0) > CELLS_JUDGED / 20 ? 'number' : kind
}

/** One column of the sample. */
export interface Profile {
  index: number
  /** How a transformation names it. */
  column: Column
  /** All its header rows together. */
  heading: string
  words: string
  /** One per sampled row. */
  cells: string[]
  distinct: string[]
  kind: CellKind
  /** In a tree, a field of an enclosing element. */
  isContext: boolean
}

/** A path's last step, with the one before where the last says little. */
function leafOf(path: string): string {
  const steps = path.split('/')
  return steps
    .slice(/^@?(?:value|v|id|name|code|mRID|identification|type|date|time)$/i.test(steps.at(-1) ?? '') ? -2 : -1)
    .join(' ')
}

export function profileOf(
  index: number,
  {
    rows,
    names,
    headings,
    ownColumns,
  }: { rows: string[][]; names: string[]; headings: string[]; ownColumns: number | undefined },
): Profile {
  const cells = rows.map((row) => row[index] ?? '')
  const [name = '', heading = ''] = [names[index], headings[index]]
  const isUnique = name !== '' && name.length < 200 && names.indexOf(name) === names.lastIndexOf(name)
  return {
    index,
    column: isUnique ? name : index + 1,
    heading,
    words: wordsOf(ownColumns === undefined ? heading : leafOf(heading)),
    cells,
    distinct: [...new Set(cells)].filter((cell) => !isBlank(cell)),
    kind: commonKind(cells),
    isContext: index >= (ownColumns ?? Number.POSITIVE_INFINITY),
  }
}

export const share = (flags: boolean[]): number => flags.filter(Boolean).length / Math.max(flags.length, 1)

export const isWhole = ({ distinct }: Profile): boolean =>
  distinct.length > 0 && distinct.every((cell) => /^\d+$/.test(cell))

export function escapePattern(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
}
