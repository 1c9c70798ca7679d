import { isDated, kindOf } from '../detection/columns.ts'
import { quote, Unreadable } from '../findings.ts'
import type { Job, Part } from '../job.ts'
import { cleanCell } from '../table/row.ts'
import { openSheet, type Sheet } from '../table/sheet.ts'
import { TableWriter } from '../table/writer.ts'
import { ITEM } from './json.ts'
import { type Element, type Path, pathsUnder, type Tree, walkTree } from './walk.ts'

const CONTEXT_COLUMNS = 64
const MAX_RECORD_KINDS = 8

const lineage = (path: Path | undefined): Path[] => (path?.parent ? [...lineage(path.parent), path] : [])
const isLeaf = (path: Path): boolean => path.text !== '' || path.children.size === 0

/** A path as users write it: names joined by "/", without JSON's unnamed outermost item. */
function spell(path: Path, from?: Path): string {
  const steps = lineage(path)
    .slice(lineage(from).length)
    .map(({ name }) => name)
  return (steps[0] === ITEM && steps.length > 1 && !from ? steps.slice(1) : steps).join('/')
}

/** The leaves of which each `path` element has at most one. */
function leavesOf(path: Path, except?: Path): Path[] {
  const children = [...path.children.values()].filter((child) => !child.repeats && child !== except)
  return [...(isLeaf(path) && !except ? [path] : []), ...children.flatMap((child) => leavesOf(child))]
}

const holdsTime = ({ text, name }: Path): boolean => {
  const kind = kindOf(cleanCell(text))
  return isDated(kind) || kind === 'clock' || (/^1\d{9}(?:\d{3})?$/.test(cleanCell(text)) && !/id$/i.test(name))
}
const holdsNumber = (path: Path): boolean =>
  (path.text === '' || /^(?:number|measure)$/.test(kindOf(cleanCell(path.text)))) && !holdsTime(path)

/** Lists of equal length side by side, as in `{"time": [...], "kWh": [...]}`. */
function listsBeside(path: Path): Path[] {
  const siblings = [...(path.parent?.children.values() ?? [])]
  const lists = siblings.filter(
    (sibling) => sibling.repeats && sibling.children.size === 0 && sibling.count === path.count,
  )
  return lists.includes(path) && lists.length > 1 ? lists : []
}

function recordPaths(tree: Tree, given: string | undefined): Path[] {
  const all = pathsUnder(tree.root)
  if (given !== undefined) {
    const wanted = given.replace(/^\$\.?|^\/+|\[\*?\]/g, '').replace(/(^|\/)[\w-]+:/g, '$1')
    const ends = (path: Path, separator: string): boolean =>
      `${separator}${spell(path).replaceAll('/', separator)}`.endsWith(`${separator}${wanted}`)
    const exact = all.filter((path) => spell(path) === wanted)
    const found = exact.length > 0 ? exact : all.filter((path) => ends(path, '/') || ends(path, '.'))
    const known = all
      .filter(({ repeats }) => repeats)
      .slice(0, MAX_RECORD_KINDS)
      .map((path) => spell(path))
    if (found.length === 0)
      throw new Unreadable(`records: nothing is at ${quote(given)}; the lists are ${known.join(', ') || 'none'}`)
    return found.slice(0, MAX_RECORD_KINDS)
  }
  const fieldsOf = (path: Path): Path[] => [...leavesOf(path), ...listsBeside(path)]
  const isReading = (path: Path): boolean => fieldsOf(path).some(holdsTime) && fieldsOf(path).some(holdsNumber)
  const lists = all
    .filter((path) => path.repeats && (listsBeside(path)[0] ?? path) === path)
    .sort((a, b) => b.count - a.count)
  const readings = lists.filter(isReading)
  const innermost = readings.filter(
    (path) =>
      !lists.some(
        (other) =>
          other !== path &&
          lineage(other).includes(path) &&
          (isReading(other) || (other.count > 4 * path.count && leavesOf(other).some(holdsNumber))),
      ),
  )
  if (innermost.length > MAX_RECORD_KINDS)
    throw new Unreadable('the document has many kinds of list; a transformation must name one as `records`')
  if (innermost.length > 0) return innermost
  const fallback =
    lists.find((path) => leavesOf(path).some(holdsNumber)) ??
    lists[0] ??
    all.findLast((path) => !isLeaf(path) && isReading(path)) ??
    all[0]
  return fallback ? [fallback] : []
}

function gather(element: Element, positions: Map<Path, number>, cells: string[]): void {
  const position = positions.get(element.path)
  if (position !== undefined) cells[position] = element.text
  for (const child of element.children) if (!child.path.repeats) gather(child, positions, cells)
}

/** Writes one row per record: its own fields, then those of the elements around it. */
async function flatten(job: Job, tree: Tree, part: Part, record: Path): Promise<Sheet> {
  const lists = listsBeside(record)
  const own = lists.length > 0 ? lists : leavesOf(record)
  const chain = lineage(record)
  const around = chain
    .slice(0, -1)
    .flatMap((path, index) => leavesOf(path, chain[index + 1]))
    .reverse()
    .slice(0, CONTEXT_COLUMNS)
  const isBare = own.length === 1 && own[0] === record
  const first = isBare ? 1 : 0
  const positions = new Map([...own, ...around].map((path, index) => [path, first + index]))
  const outermost =
    (lists.length > 0 ? chain.slice(0, -1) : chain).find(({ repeats }) => repeats) ??
    (lists.length > 0 ? record.parent : record) ??
    record
  const inside = new Set([outermost, ...pathsUnder(outermost)])
  const constants = Array.from({ length: first + positions.size }, () => '')
  for (const path of around) if (!inside.has(path)) constants[positions.get(path) ?? 0] = path.text
  const writer = new TableWriter(job.scratchPath())
  const nameOf = (path: Path): string => (lists.length > 0 || path === record ? path.name : spell(path, record))
  writer.write(1, [...(isBare ? ['position'] : []), ...own.map(nameOf), ...around.map((path) => `/${spell(path)}`)])
  function* rowsOf(element: Element, inherited: string[], count: number): Generator<[number, string[]]> {
    const cells = [...inherited]
    gather(element, positions, cells)
    if (isBare) cells[0] = String(count)
    if (element.path === record) yield [element.line, cells]
    else if (lists.length > 0 && element.path === record.parent) {
      const columns = lists.map((list) => element.children.filter(({ path }) => path === list))
      for (const [row, { line }] of (columns[0] ?? []).entries()) {
        yield [line, [...columns.map((column) => column[row]?.text ?? ''), ...cells.slice(lists.length)]]
      }
    } else {
      const onward = element.children.filter(({ path }) => chain.includes(path))
      for (const [index, child] of onward.entries()) yield* rowsOf(child, cells, index + 1)
    }
  }
  let [count, rows] = [0, 0]
  for await (const element of walkTree(job, tree, ({ path }) =>
    path === outermost ? 'yield' : inside.has(path) ? 'keep' : 'drop',
  )) {
    for (const [line, cells] of rowsOf(element, constants, ++count)) {
      writer.write(line, cells)
      if (++rows % 500 === 0) await job.breathe()
    }
  }
  return { ...(await openSheet(job, writer.finish(), part, spell(record))), ownColumns: first + own.length }
}

/** The records of a JSON or XML document as tables. The tree must have been walked once. */
export async function sheetsOfTree(job: Job, tree: Tree, part: Part): Promise<Sheet[]> {
  const sheets: Sheet[] = []
  for (const record of recordPaths(tree, job.input.transformation?.records))
    sheets.push(await flatten(job, tree, part, record))
  return sheets
}
