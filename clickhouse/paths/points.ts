import { z } from 'zod'
import type { Stretch } from '../../domain/paths/conditions.ts'
import type { Point, PointSource } from '../../domain/paths/result.ts'
import type { Series } from '../../domain/paths/series.ts'
import { valueAt } from '../../domain/paths/values.ts'
import { seriesIdOf } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { overlap } from '../../domain/time/ranges.ts'
import { DAY } from '../../domain/time/zones.ts'
import { type Database, forIds } from '../connection/database.ts'
import { daysOf, OF_SERIES, readSeries, type SeriesQuery } from '../readings/read-series.ts'
import { loadExpiry } from './groups.ts'

// A query with a LIMIT may need only the first few readings, so stretches start small.
const FIRST_STRETCH_SLOTS = 50_000
const MAX_STRETCH_SLOTS = 1_000_000

/** Reads the points behind a SELECT from the one store. */
export class StoredPoints implements PointSource {
  readonly #db: Database
  readonly #namespace: string

  constructor(db: Database, namespace: string) {
    this.#db = db
    this.#namespace = namespace
  }

  async *walk(series: readonly Series[], range: TimeRange, descending: boolean): AsyncIterable<Stretch> {
    const query = this.#queryFor(series, range)
    const slots = new Map<number, number>()
    const counted = await this.#perDatasource(
      query,
      z.object({ number: z.number(), total: z.number() }),
      `SELECT toUInt16(day) AS number, sum(slots) AS total FROM reading_blocks WHERE ${OF_SERIES} GROUP BY day`,
    )
    for (const { number, total } of counted) slots.set(number, (slots.get(number) ?? 0) + total)
    const days = [...slots.keys()].sort((a, b) => (descending ? b - a : a - b))
    for (let size = FIRST_STRETCH_SLOTS; days.length > 0; size = Math.min(size * 4, MAX_STRETCH_SLOTS)) {
      let count = 0
      for (let total = 0; total < size && count < days.length; count++) total += slots.get(days[count] ?? 0) ?? 0
      const taken = days.splice(0, count)
      const span = { start: Math.min(...taken) * DAY, end: (Math.max(...taken) + 1) * DAY }
      const set = await readSeries(this.#db, { ...query, range: overlap(range, span) })
      yield ({ datasource, channel }) => set.get(datasource, channel)
    }
  }

  async edges(series: readonly Series[], range: TimeRange, edge: 'first' | 'last'): Promise<Map<Series, Point>> {
    const expiry = await loadExpiry(this.#db, this.#namespace)
    const points = new Map<Series, Point>()
    const searches = [{ series, range }]
    for (const search of searches) {
      for (const [day, candidates] of await this.#edgeDays(search.series, search.range, edge)) {
        const span = { start: day * DAY, end: (day + 1) * DAY }
        const set = await readSeries(this.#db, this.#queryFor(candidates, overlap(search.range, span)))
        for (const each of candidates) {
          const readings = set.get(each.datasource, each.channel)
          const index = edge === 'last' ? readings.times.length - 1 : 0
          const time = readings.times[index]
          if (time !== undefined) points.set(each, { time, value: valueAt(readings, index, each) })
        }
        // All that the day holds for these is removed, expired or out of range.
        const left = candidates.filter(
          (each) => !points.has(each) && (edge === 'first' || span.start > (expiry?.cutoffOf(each.datasource) ?? 0)),
        )
        const beyond = edge === 'last' ? { end: span.start } : { start: span.end }
        if (left.length > 0) searches.push({ series: left, range: { ...search.range, ...beyond } })
      }
    }
    return points
  }

  /** The series, by the first or last day on which they have a block. */
  async #edgeDays(series: readonly Series[], range: TimeRange, edge: 'first' | 'last'): Promise<Map<number, Series[]>> {
    const rows = await this.#perDatasource(
      this.#queryFor(series, range),
      z.object({ datasource: z.string(), channel: z.string(), number: z.number() }),
      `SELECT datasource, channel, toUInt16(${edge === 'last' ? 'max' : 'min'}(day)) AS number
       FROM reading_blocks WHERE ${OF_SERIES} GROUP BY datasource, channel`,
    )
    const days = new Map(rows.map((row) => [seriesIdOf(row), row.number]))
    const byDay = new Map<number, Series[]>()
    for (const each of series) {
      const day = days.get(seriesIdOf(each))
      if (day === undefined) continue
      const list = byDay.get(day) ?? []
      byDay.set(day, list)
      list.push(each)
    }
    return byDay
  }

  #queryFor(series: readonly Series[], range: TimeRange): SeriesQuery {
    const channels = [...new Set(series.map(({ channel }) => channel))]
    return { namespace: this.#namespace, datasources: series.map(({ datasource }) => datasource), channels, range }
  }

  async #perDatasource<Row extends z.ZodType>(query: SeriesQuery, row: Row, sql: string): Promise<z.output<Row>[]> {
    const { namespace, channels, range } = query
    if (range.end <= range.start) return []
    return forIds(query.datasources, (datasources) =>
      this.#db.rows(row, sql, { namespace, channels, datasources, ...daysOf(range) }),
    )
  }
}
