import { valueTestsIn } from './conditions.ts'
import { SqlError } from './errors.ts'
import { type Path, textOf } from './paths.ts'
import type { Heading } from './result.ts'
import { type DataType, reachedAs, type Series } from './series.ts'
import type { Aggregate, Select } from './statements.ts'

const MAX_PATTERNS = 10_000
const MAX_MATCHES = 20_000_000

export interface Column extends Heading {
  /** One, except under GROUP BY LEVEL. */
  series: [Series, ...Series[]]
  /** As the statement named it: by the alias, if it did. */
  path: Path
  aggregate?: Aggregate | undefined
  label?: string | undefined
}

/** The patterns that a path in SELECT or WHERE stands for. */
export function expand(from: readonly Path[], path: Path): Path[] {
  return path[0] === 'root' && path.length > 1 ? [path] : from.map((prefix) => [...prefix, ...path])
}

/** Patterns that reach every series that a SELECT needs. */
export function patternsOf({ items, from, where }: Select): Path[] {
  const paths = [...items.map(({ suffix }) => suffix), ...valueTestsIn(where).map(({ path }) => path)]
  if (paths.length * from.length > MAX_PATTERNS) {
    throw new SqlError('tooLarge', `a SELECT may name at most ${MAX_PATTERNS} paths; use a wildcard`)
  }
  return paths.flatMap((path) => expand(from, path))
}

export function typeOfAggregate(aggregate: Aggregate | undefined, type: DataType): DataType {
  if (aggregate === 'sum' || aggregate === 'avg') return 'DOUBLE'
  return aggregate === 'count' || aggregate?.endsWith('_time') ? 'INT64' : type
}

export function headingOf(aggregate: Aggregate | undefined, subject: string): string {
  return aggregate ? `${aggregate}(${subject})` : subject
}

function mergeByLevel(columns: readonly Column[], level: number): Column[] {
  const merged = new Map<string, Column>()
  const seen = new Set<string>()
  for (const column of columns) {
    const [series] = column.series
    const name = headingOf(column.aggregate, textOf(series.path.slice(0, level + 1)))
    const key = headingOf(column.aggregate, textOf(series.path))
    if (seen.has(key)) continue
    seen.add(key)
    const earlier = merged.get(name)
    if (earlier && earlier.type !== column.type) {
      throw new SqlError('value', `${name} would mix the types ${earlier.type} and ${column.type}`)
    }
    if (earlier) earlier.series.push(series)
    else merged.set(name, { ...column, name: column.label ?? name, series: [series] })
  }
  return [...merged.values()]
}

/** The columns of a SELECT: item by item, the series that each reaches among `found`. */
export function columnsOf(select: Select, found: readonly Series[]): Column[] {
  const { items, from, level, byDevice } = select
  if (patternsOf(select).length * found.length > MAX_MATCHES) {
    throw new SqlError(
      'tooLarge',
      `the paths that are named times the ${found.length} series that they reach may be at most ${MAX_MATCHES}; use a wildcard`,
    )
  }
  const columns = items.flatMap(({ suffix, aggregate, label }) => {
    const reached = expand(from, suffix).flatMap((pattern) =>
      found.flatMap((series): Column[] => {
        const path = reachedAs(pattern, series)
        if (!path) return []
        if ((aggregate === 'sum' || aggregate === 'avg') && (series.type === 'TEXT' || series.type === 'BOOLEAN')) {
          throw new SqlError('value', `${aggregate} needs numbers, but ${textOf(path)} is ${series.type}`)
        }
        const name = label ?? headingOf(aggregate, textOf(path))
        return [{ series: [series], path, aggregate, label, name, type: typeOfAggregate(aggregate, series.type) }]
      }),
    )
    if (label !== undefined && reached.length > 1 && !byDevice && level === undefined) {
      throw new SqlError('invalid', `AS ${label} can name only one series, but ${textOf(suffix)} is ${reached.length}`)
    }
    return reached
  })
  return level === undefined ? columns : mergeByLevel(columns, level)
}
