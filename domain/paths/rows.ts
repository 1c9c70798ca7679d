import { positionOf, type Readings } from '../readings/readings.ts'
import { ALL_TIME, type TimeRange } from '../time/instants.ts'
import { overlap } from '../time/ranges.ts'
import type { Column } from './columns.ts'
import type { Filter } from './conditions.ts'
import { fillAt, windowFiller } from './fill.ts'
import { type Cell, checkSize, type PointSource, pageOf } from './result.ts'
import type { Series } from './series.ts'
import type { Select } from './statements.ts'
import { Summary } from './summary.ts'
import { valueAt } from './values.ts'
import { countWindows, type Window, windowsOf } from './windows.ts'

/** A SELECT whose paths have been looked up. */
export interface Plan {
  select: Select
  source: PointSource
  columns: Column[]
  filter: Filter
  /** The series of the columns and of the filter. */
  series: Series[]
  /** Outside it, the filter lets nothing through. */
  range: TimeRange
  rowLimit: number
}

export interface Rows {
  times: number[]
  rows: Cell[][]
}

function distinctTimes(all: readonly Readings[]): Float64Array {
  const times = new Float64Array(all.reduce((count, readings) => count + readings.times.length, 0))
  let position = 0
  for (const readings of all) {
    times.set(readings.times, position)
    position += readings.times.length
  }
  return times.sort().filter((time, index) => time !== times[index - 1])
}

async function rawRows({ select, source, columns, filter, series, range, rowLimit }: Plan): Promise<Rows> {
  const { limit = Infinity, offset } = select.rows
  const result: Rows = { times: [], rows: [] }
  let skipped = 0
  for await (const stretch of source.walk(series, range, select.descending)) {
    const passes = filter(stretch)
    const read = columns.map(({ series: [only] }) => ({ readings: stretch(only), only }))
    const times = distinctTimes(read.map(({ readings }) => readings))
    for (const time of select.descending ? times.reverse() : times) {
      if (!passes(time) || skipped++ < offset) continue
      checkSize(result.times.push(time), columns.length, rowLimit)
      result.rows.push(
        read.map(({ readings, only }) => {
          const index = positionOf(readings.times, time)
          return readings.times[index] === time ? valueAt(readings, index, only) : null
        }),
      )
      if (result.times.length >= limit) return result
    }
  }
  return result
}

/** The windows that the LIMIT and OFFSET leave, in order of time. */
function wantedWindows({ select: { windowing, rows, descending }, columns, rowLimit }: Plan): Window[] {
  if (!windowing) return pageOf([{ ...ALL_TIME, label: 0 }], rows)
  const total = countWindows(windowing)
  const count = Math.max(Math.min(total - rows.offset, rows.limit ?? total), 0)
  checkSize(count, columns.length, rowLimit)
  const from = descending ? total - rows.offset - count : rows.offset
  return windowsOf(windowing, from, from + count)
}

type Summaries = (Summary | undefined)[]

/** For each column, the summary of every window that holds a point. Columns on the same series share theirs. */
async function summarize(plan: Plan, windows: readonly Window[]): Promise<Summaries[]> {
  const { source, columns, filter, series, range } = plan
  const shared = new Map<unknown, { members: Series[]; summaries: Summaries }>()
  const perColumn = columns.map(({ series: members }) => {
    const key = members.length === 1 ? members[0] : members
    const entry = shared.get(key) ?? { members, summaries: [] }
    shared.set(key, entry)
    return entry.summaries
  })
  const ends = windows.map(({ end }) => end)
  const span = overlap(range, { start: windows[0]?.start ?? 0, end: ends.at(-1) ?? 0 })
  for await (const stretch of source.walk(series, span, false)) {
    const passes = filter(stretch)
    for (const { members, summaries } of shared.values()) {
      for (const member of members) {
        const readings = stretch(member)
        for (let index = 0, window = 0; index < readings.times.length; index++) {
          const time = readings.times[index] ?? 0
          if (time >= (ends[window] ?? 0)) window = positionOf(ends, time + 1)
          if (time < (windows[window]?.start ?? Infinity) || !passes(time)) continue
          const summary = summaries[window] ?? new Summary()
          summaries[window] = summary
          summary.add(time, valueAt(readings, index, member), member.type)
        }
      }
    }
  }
  return perColumn
}

async function aggregateRows(plan: Plan): Promise<Rows> {
  const { select, source, columns } = plan
  const windows = wantedWindows(plan)
  const summaries = await summarize(plan, windows)
  const filler = select.fills && (await windowFiller(source, columns, { fills: select.fills, windows }))
  const empty = new Summary()
  const cells = columns.map(({ aggregate = 'count', series }, column) => {
    const own = summaries[column] ?? []
    return filler ? filler(series[0], own) : windows.map((_, index) => (own[index] ?? empty).get(aggregate))
  })
  const times = windows.map(({ label }) => label)
  const rows = windows.map((_, index) => cells.map((column) => column[index] ?? null))
  return select.descending ? { times: times.reverse(), rows: rows.reverse() } : { times, rows }
}

export async function rowsOf(plan: Plan): Promise<Rows> {
  const { select, source, columns } = plan
  if (columns.length === 0) return { times: [], rows: [] }
  if (columns.some(({ aggregate }) => aggregate)) return aggregateRows(plan)
  if (!select.fills || select.where?.kind !== 'time') return rawRows(plan)
  const [time = 0] = select.where.times
  const row = await fillAt(source, columns, select.fills, time)
  return { times: pageOf([time], select.rows), rows: pageOf([row], select.rows) }
}
