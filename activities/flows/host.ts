import type { Database } from '../../clickhouse/connection/database.ts'
import { loadSnapshots } from '../../clickhouse/datasources/snapshots.ts'
import { readSeries, SeriesSet } from '../../clickhouse/readings/read-series.ts'
import { countSlots } from '../../clickhouse/readings/survey.ts'
import type { DatasourceSnapshot } from '../../domain/datasources/snapshot.ts'
import { Refusal } from '../../domain/errors.ts'
import type { FlowHost } from '../../domain/flows/execution.ts'
import type { Readings } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'

/** The most values that one datasource may bring into a rule at once. */
export const MAX_READINGS_PER_READ = 20_000_000
const READINGS_CACHED = 4_000_000

export function tooManyReadings(datasource: string): string {
  return `"${datasource}" has more than ${MAX_READINGS_PER_READ} readings in the range; work on a shorter range`
}

interface Gathering {
  datasources: Set<string>
  result: Promise<{ series: SeriesSet; tooLarge: Set<string> }>
}

/** Answers the rules of one batch. Requests that come together are one query, and a repeated one is not read again. */
export class StoreHost implements FlowHost {
  readonly #db: Database
  readonly #scope: { namespace: string; asOf: number }
  readonly #gathering = new Map<string, Gathering>()
  readonly #cache = new Map<string, Gathering['result']>()
  #cached = 0

  constructor(db: Database, scope: { namespace: string; asOf: number }) {
    this.#db = db
    this.#scope = scope
  }

  async readSeries({
    datasource,
    channels,
    range,
  }: Parameters<FlowHost['readSeries']>[0]): Promise<Record<string, Readings>> {
    const shape = JSON.stringify([channels, range.start, range.end])
    const result = this.#cache.get(shape + datasource) ?? this.#join(shape, datasource, channels, range)
    this.#cache.set(shape + datasource, result)
    const { series, tooLarge } = await result
    if (tooLarge.has(datasource)) throw new Refusal(tooManyReadings(datasource))
    return Object.fromEntries(channels.map((channel) => [channel, series.get(datasource, channel)]))
  }

  async findDatasources(ids: string[]): Promise<DatasourceSnapshot[]> {
    return [...(await loadSnapshots(this.#db, { ...this.#scope, ids })).values()]
  }

  #join(shape: string, datasource: string, channels: string[], range: TimeRange): Gathering['result'] {
    const datasources = new Set<string>()
    const gathering = this.#gathering.get(shape) ?? {
      datasources,
      result: this.#read(shape, datasources, channels, range),
    }
    this.#gathering.set(shape, gathering)
    gathering.datasources.add(datasource)
    return gathering.result
  }

  async #read(shape: string, wanted: Set<string>, channels: string[], range: TimeRange): Gathering['result'] {
    await new Promise(setImmediate)
    this.#gathering.delete(shape)
    const query = { ...this.#scope, channels, range }
    const slots = await countSlots(this.#db, { ...query, datasources: [...wanted] })
    const tooLarge = new Set([...slots].filter(([, count]) => count > MAX_READINGS_PER_READ).map(([id]) => id))
    const datasources = [...wanted].filter((id) => !tooLarge.has(id))
    const series = datasources.length > 0 ? await readSeries(this.#db, { ...query, datasources }) : new SeriesSet([])
    this.#cached += series.series.reduce((count, { readings }) => count + readings.times.length, 0)
    if (this.#cached > READINGS_CACHED) {
      this.#cache.clear()
      this.#cached = 0
    }
    return { series, tooLarge }
  }
}
