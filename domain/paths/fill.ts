import { ALL_TIME } from '../time/instants.ts'
import { overlap } from '../time/ranges.ts'
import type { Column } from './columns.ts'
import type { Cell, Point, PointSource } from './result.ts'
import type { DataType, Series } from './series.ts'
import type { Fill } from './statements.ts'
import type { Summary } from './summary.ts'
import { asFloat } from './values.ts'
import type { Window } from './windows.ts'

function fillFor(fills: readonly Fill[], type: DataType): Fill | undefined {
  return fills.find((fill) => fill.type === type) ?? fills.find((fill) => fill.type === 'ALL')
}

function interpolate(before: Point, after: Point, time: number, type: DataType): Cell {
  if (typeof before.value === 'bigint' || typeof after.value === 'bigint') {
    const rise = BigInt(after.value) - BigInt(before.value)
    return BigInt(before.value) + (rise * BigInt(time - before.time)) / BigInt(after.time - before.time)
  }
  const rise = ((Number(after.value) - Number(before.value)) * (time - before.time)) / (after.time - before.time)
  if (type === 'FLOAT') return asFloat(Number(before.value) + rise)
  return Number(before.value) + (type === 'DOUBLE' ? rise : Math.trunc(rise))
}

const upTo = (end: number): typeof ALL_TIME => overlap(ALL_TIME, { start: 0, end })

/** The value of each column at one time. A type for which no fill is given takes the previous value. */
export async function fillAt(
  source: PointSource,
  columns: readonly Column[],
  fills: Fill[],
  time: number,
): Promise<Cell[]> {
  const series = columns.map((column) => column.series[0])
  const [earlier, later] = await Promise.all([
    source.edges(series, upTo(time + 1), 'last'),
    source.edges(series, overlap(ALL_TIME, { start: time + 1, end: Infinity }), 'first'),
  ])
  return series.map((each) => {
    const { method = 'PREVIOUS', before = Infinity, after = Infinity } = fillFor(fills, each.type) ?? {}
    const [previous, next] = [earlier.get(each), later.get(each)]
    if (!previous || time - previous.time > before) return null
    if (previous.time === time || method === 'PREVIOUS') return previous.value
    if (!next || next.time - time > after) return null
    return method === 'LINEAR' ? interpolate(previous, next, time, each.type) : previous.value
  })
}

/** Gives the `last_value` of each window of a series, carried forward into those that are empty. */
export async function windowFiller(
  source: PointSource,
  columns: readonly Column[],
  { fills, windows }: { fills: Fill[]; windows: readonly Window[] },
): Promise<(series: Series, summaries: readonly (Summary | undefined)[]) => Cell[]> {
  const all = columns.map((column) => column.series[0])
  const [seeds, lasts] = await Promise.all([
    source.edges(all, upTo(windows[0]?.start ?? 0), 'last'),
    source.edges(all, ALL_TIME, 'last'),
  ])
  return (series, summaries) => {
    const fill = fillFor(fills, series.type)
    let previous = seeds.get(series)
    return windows.map(({ start }, index) => {
      const summary = summaries[index]
      const value = summary?.get('last_value') ?? null
      if (value !== null) previous = { time: Number(summary?.get('max_time')), value }
      if (value !== null || !fill || !previous) return value
      const ended = fill.method === 'PREVIOUSUNTILLAST' && start > (lasts.get(series)?.time ?? 0)
      return ended || start - previous.time > (fill.before ?? Infinity) ? null : previous.value
    })
  }
}
