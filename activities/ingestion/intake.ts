import type { Database } from '../../clickhouse/connection/database.ts'
import { type DatasourceUpdate, saveDatasources } from '../../clickhouse/datasources/save.ts'
import { displaceStored } from '../../clickhouse/readings/displace.ts'
import type { ChangeSet } from '../../clickhouse/writes/change-set.ts'
import type { Stage } from '../../clickhouse/writes/stage.ts'
import { type Classifier, classifierSchema } from '../../domain/datasources/channels.ts'
import { Refusal } from '../../domain/errors.ts'
import type { FileContent, SeriesContent } from '../../domain/ingestion/content.ts'
import { CHANNELS } from '../../domain/kinds.ts'
import { spanOf } from '../../domain/readings/readings.ts'
import type { Run } from '../../domain/runs/run.ts'
import { ALL_TIME, type TimeRange } from '../../domain/time/instants.ts'
import { hull } from '../../domain/time/ranges.ts'
import { ChildRuns, changesOf } from '../runs/child-runs.ts'

/** Few enough to be collected as young garbage, which costs next to nothing. */
const READINGS_AT_A_TIME = 250_000
const SERIES_AT_A_TIME = 5000

interface Touched {
  update: DatasourceUpdate
  range: TimeRange | undefined
  channels: string[]
}

/** Stages the content of one file as it is read, with the channels and datasources that it needs. */
export class Intake {
  readonly changes: ChangeSet
  readonly #db: Database
  readonly #run: Run
  readonly #stage: Stage
  readonly #classifiers: Map<string, Classifier>
  readonly #touched = new Map<string, Touched>()
  #waiting: SeriesContent[] = []
  #volume = 0
  #staging = Promise.resolve()

  constructor(setting: { db: Database; run: Run; stage: Stage; classifiers: Map<string, Classifier> }) {
    this.#db = setting.db
    this.#run = setting.run
    this.#stage = setting.stage
    this.#classifiers = new Map(setting.classifiers)
    this.changes = changesOf(setting.run)
  }

  async add(content: FileContent): Promise<void> {
    const id = content.datasource
    const touched = this.#touched.get(id) ?? { update: { id }, range: undefined, channels: [] }
    this.#touched.set(id, touched)
    if (content.type === 'datasource') {
      const { name, timezone, classifier, tags, virtual } = content
      touched.update = { ...touched.update, name, timezone, classifier, tags, virtual }
      return
    }
    this.#classify(content)
    touched.update.defaultTimezone ??= content.timezone
    if (content.readings.times.length === 0) return
    touched.range = hull(touched.range, spanOf(content.readings))
    if (!touched.channels.includes(content.channel)) touched.channels.push(content.channel)
    this.#waiting.push(content)
    this.#volume += content.readings.times.length
    if (this.#volume >= READINGS_AT_A_TIME || this.#waiting.length >= SERIES_AT_A_TIME) await this.#flush()
  }

  /** Adds the datasources, and a run of `flowId` on the range that each got readings in. */
  async finish(flowId: string | undefined): Promise<void> {
    await this.#flush()
    await this.#staging
    const children = new ChildRuns(this.#run, this.changes)
    const all = [...this.#touched.values()]
    for (let first = 0; first < all.length; first += SERIES_AT_A_TIME) {
      const page = all.slice(first, first + SERIES_AT_A_TIME)
      await saveDatasources(
        this.#db,
        this.changes,
        page.map(({ update }) => update),
        this.#classifiers,
      )
      for (const { update, range = ALL_TIME, channels } of flowId ? page : []) {
        children.chainFlow(flowId ?? '', { datasource: update.id, range, channels })
      }
      await this.#stage.relieve(this.changes)
    }
    children.finish({ whole: true })
  }

  /** Resolves once nothing is being written, so that a stage can be dropped for good. */
  async settle(): Promise<void> {
    await Promise.allSettled([this.#staging])
  }

  #classify({ channel, unit, kind, aggregation }: SeriesContent): void {
    const known = this.#classifiers.get(channel)
    if (!known) {
      const classifier = classifierSchema.parse({ unit, kind, aggregation })
      this.#classifiers.set(channel, classifier)
      this.changes.define(CHANNELS, channel, classifier)
    } else if (known.kind !== kind || (unit !== '' && known.unit !== '' && unit !== known.unit)) {
      const describe = (each: { kind: string; unit: string }): string =>
        `${each.kind} readings${each.unit && ` in ${each.unit}`}`
      throw new Refusal(
        `channel "${channel}" holds ${describe(known)}, but the file has ${describe({ kind, unit })}; ` +
          'store them on another channel',
      )
    }
  }

  /** One batch is staged while the next is read; its failure is reported at the next flush. */
  async #flush(): Promise<void> {
    await this.#staging
    this.#staging = this.#stageSeries(this.#waiting)
    this.#staging.catch(() => undefined)
    this.#waiting = []
    this.#volume = 0
  }

  async #stageSeries(series: SeriesContent[]): Promise<void> {
    const { namespace, version } = this.#run
    const writes = await displaceStored(this.#db, { namespace, asOf: version - 1, writes: series })
    for (const write of writes) this.changes.addReadings(write, 'outside')
    await this.#stage.relieve(this.changes)
  }
}
