import type { Database } from '../../clickhouse/connection/database.ts'
import { loadSnapshots } from '../../clickhouse/datasources/snapshots.ts'
import { readSeries, type SeriesSet } from '../../clickhouse/readings/read-series.ts'
import { countSlots } from '../../clickhouse/readings/survey.ts'
import type { DatasourceSnapshot } from '../../domain/datasources/snapshot.ts'
import type { FlowHost, SeriesRequest } from '../../domain/flows/execution.ts'
import type { Readings } from '../../domain/readings/readings.ts'

const READINGS_CACHED = 4_000_000

type Query<Result> = (selection: Omit<SeriesRequest, 'datasource'> & { datasources: string[] }) => Promise<Result>

/** Makes one query of the requests that come together and differ only in their datasource, and remembers its result. */
class Gatherer<Result> {
  readonly #query: Query<Result>
  readonly #open = new Map<string, { datasources: Set<string>; result: Promise<Result> }>()
  readonly #results = new Map<string, Promise<Result>>()

  constructor(query: Query<Result>) {
    this.#query = query
  }

  ask({ datasource, channels, range }: SeriesRequest): Promise<Result> {
    const shape = JSON.stringify([channels, range.start, range.end])
    const known = this.#results.get(shape + datasource)
    if (known) return known
    const datasources = new Set<string>()
    const gathering = this.#open.get(shape) ?? {
      datasources,
      result: new Promise(setImmediate).then(() => {
        this.#open.delete(shape)
        return this.#query({ datasources: [...datasources], channels, range })
      }),
    }
    this.#open.set(shape, gathering)
    gathering.datasources.add(datasource)
    this.#results.set(shape + datasource, gathering.result)
    return gathering.result
  }

  forget(): void {
    this.#results.clear()
  }
}

/** Answers the rules of one batch. Requests that come together are one query, and a repeated one is not read again. */
export class StoreHost implements FlowHost {
  readonly #db: Database
  readonly #scope: { namespace: string; asOf: number }
  readonly #counts: Gatherer<Map<string, number>>
  readonly #reads: Gatherer<SeriesSet>
  #cached = 0

  constructor(db: Database, scope: { namespace: string; asOf: number }) {
    this.#db = db
    this.#scope = scope
    this.#counts = new Gatherer((selection) => countSlots(db, { ...scope, ...selection }))
    this.#reads = new Gatherer(async (selection) => this.#noteCached(await readSeries(db, { ...scope, ...selection })))
  }

  async countReadings(request: SeriesRequest): Promise<number> {
    return (await this.#counts.ask(request)).get(request.datasource) ?? 0
  }

  async readSeries(request: SeriesRequest): Promise<Record<string, Readings>> {
    const series = await this.#reads.ask(request)
    return Object.fromEntries(request.channels.map((channel) => [channel, series.get(request.datasource, channel)]))
  }

  async findDatasources(ids: string[]): Promise<DatasourceSnapshot[]> {
    return [...(await loadSnapshots(this.#db, { ...this.#scope, ids })).values()].map(({ datasource }) => datasource)
  }

  #noteCached(read: SeriesSet): SeriesSet {
    this.#cached += read.series.reduce((count, { readings }) => count + readings.times.length, 0)
    if (this.#cached > READINGS_CACHED) {
      this.#reads.forget()
      this.#cached = 0
    }
    return read
  }
}
