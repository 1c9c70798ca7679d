import { type Column, columnsOf, expand, headingOf, typeOfAggregate } from './columns.ts'
import { filterOf, rangesOf, type ValueTest, valueTestsIn } from './conditions.ts'
import { SqlError } from './errors.ts'
import { isWildcard, type Path, textOf } from './paths.ts'
import { checkSize, type Heading, type PointSource, pageOf, type Table } from './result.ts'
import { type Plan, type Rows, rowsOf } from './rows.ts'
import { reachedAs, type Series } from './series.ts'
import type { Select } from './statements.ts'
import { formatValue } from './values.ts'

export interface SelectContext {
  source: PointSource
  /** The series that `patternsOf` the statement reach, in order of path. */
  found: readonly Series[]
  rowLimit: number
}

function reachedBy(from: readonly Path[], path: Path, found: readonly Series[]): Series[] {
  const patterns = expand(from, path)
  return found.filter((series) => patterns.some((pattern) => reachedAs(pattern, series)))
}

function planOf(select: Select, columns: Column[], { source, found, rowLimit }: SelectContext): Plan {
  const series = new Set(columns.flatMap((column) => column.series))
  const filter = filterOf(select.where, ({ path }: ValueTest) => {
    const tested = reachedBy(select.from, path, found)
    for (const each of tested) series.add(each)
    return tested
  })
  const ranges = rangesOf(select.where)
  const range = { start: ranges[0]?.start ?? 0, end: ranges.at(-1)?.end ?? 0 }
  return { select, source, columns, filter, series: [...series], range, rowLimit }
}

async function selectLast(select: Select, columns: Column[], { source, rowLimit }: SelectContext): Promise<Table> {
  const [range = { start: 0, end: 0 }, ...others] = rangesOf(select.where)
  if (others.length > 0 || valueTestsIn(select.where).length > 0) {
    throw new SqlError('unsupported', 'the WHERE of SELECT LAST takes one range of time, such as time >= 5')
  }
  const distinct = [...new Map(columns.map((column) => [column.name, column])).values()]
  const points = await source.edges([...new Set(distinct.map(({ series }) => series[0]))], range, 'last')
  const all = distinct.flatMap(({ name, type, series }) => {
    const point = points.get(series[0])
    return point ? [{ time: point.time, row: [name, formatValue(point.value, type), type] }] : []
  })
  const shown = pageOf(select.descending ? all.sort((a, b) => b.time - a.time) : all, select.rows)
  checkSize(shown.length, 3, rowLimit)
  return {
    expressions: false,
    headings: ['timeseries', 'value', 'dataType'].map((name) => ({ name, type: 'TEXT' })),
    times: shown.map(({ time }) => time),
    rows: shown.map(({ row }) => row),
  }
}

const shortName = ({ label, aggregate, path }: Column): string => label ?? headingOf(aggregate, path.at(-1) ?? '')

/** One heading for each name of a series, which keeps its place even if no device has it. */
function deviceHeadings(select: Select, found: readonly Series[]): Heading[] {
  const types = new Map<string, Heading['type']>()
  return select.items.flatMap((item) => {
    const columns = columnsOf({ ...select, items: [item] }, found)
    const node = item.suffix.at(-1) ?? ''
    if (columns.length === 0 && !isWildcard(node)) {
      return [{ name: item.label ?? headingOf(item.aggregate, node), type: typeOfAggregate(item.aggregate, 'TEXT') }]
    }
    for (const column of columns) {
      const name = shortName(column)
      const type = types.get(name) ?? column.type
      if (type !== column.type)
        throw new SqlError('value', `${name} is ${type} on one device and ${column.type} on another`)
      types.set(name, type)
    }
    return [...new Map(columns.map((column) => [shortName(column), column.type]))].map(([name, type]) => ({
      name,
      type,
    }))
  })
}

async function selectByDevice(select: Select, columns: Column[], context: SelectContext): Promise<Table> {
  const headings = pageOf(deviceHeadings(select, context.found), select.columns)
  const shown = new Set(headings.map(({ name }) => name))
  const devices = new Map<string, { path: Path; own: Map<string, Column> }>()
  for (const column of columns.filter((each) => shown.has(shortName(each)))) {
    const path = column.path.slice(0, -1)
    const device = devices.get(textOf(path)) ?? { path, own: new Map() }
    devices.set(textOf(path), device)
    device.own.set(shortName(column), column)
  }
  const { offset, limit = Infinity } = select.rows
  const all: Rows = { times: [], rows: [] }
  for (const [name, { path, own }] of devices) {
    const wanted = offset + limit - all.rows.length
    if (wanted <= 0) break
    const single = { ...select, from: [path], rows: { offset: 0, limit: wanted } }
    const { times, rows } = await rowsOf(
      planOf(single, [...own.values()], { ...context, rowLimit: context.rowLimit + offset }),
    )
    const positions = new Map([...own.keys()].map((key, position) => [key, position]))
    const places = headings.map((heading) => positions.get(heading.name) ?? -1)
    all.times = all.times.concat(times)
    for (const row of rows) all.rows.push([name, ...places.map((place) => row[place] ?? null)])
    checkSize(all.rows.length - offset, headings.length, context.rowLimit)
  }
  return {
    expressions: true,
    headings: [{ name: 'Device', type: 'TEXT' }, ...headings],
    times: all.times.slice(offset),
    rows: all.rows.slice(offset),
  }
}

/** Answers a SELECT. A series that does not exist gives no column, but a condition on one is refused. */
export async function runSelect(select: Select, context: SelectContext): Promise<Table> {
  const all = columnsOf(select, context.found)
  const unknown = valueTestsIn(select.where).find(
    ({ path }) => reachedBy(select.from, path, context.found).length === 0,
  )
  if (unknown) {
    throw new SqlError('missing', `path ${textOf(expand(select.from, unknown.path)[0] ?? [])} in WHERE does not exist`)
  }
  if (select.byDevice) return selectByDevice(select, all, context)
  if (select.columns.offset >= Math.max(all.length, 1)) {
    throw new SqlError('invalid', `SOFFSET is ${select.columns.offset}, but there are only ${all.length} columns`)
  }
  const columns = pageOf(all, select.columns)
  if (select.last) return selectLast(select, columns, context)
  return { expressions: true, headings: columns, ...(await rowsOf(planOf(select, columns, context))) }
}
