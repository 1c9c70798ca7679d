import type { DatasourceSnapshot } from '../../domain/datasources/snapshot.ts'
import { isFinalRefusal, Refusal } from '../../domain/errors.ts'
import {
  type FlowHost,
  MAX_READINGS_PER_READ,
  type SeriesRequest,
  tooManyReadings,
} from '../../domain/flows/execution.ts'
import { type Attributes, allocateReadings, type Readings } from '../../domain/readings/readings.ts'
import type { Answer, PackedChannels, Question } from './protocol.ts'
import type { PacketWriter } from './wire.ts'

export function packChannels(channels: Record<string, Readings>, writer: PacketWriter): PackedChannels {
  const entries = Object.entries(channels).map(([channel, readings]) => {
    const attributes: [number, Attributes][] = []
    readings.attributes?.forEach((json, position) => {
      if (json) attributes.push([readings.times[position] ?? 0, JSON.parse(json)])
    })
    const texts = readings.texts && readings.values.some(Number.isNaN) ? readings.texts : undefined
    return [channel, { ...writer.add(readings, attributes), texts }]
  })
  return Object.fromEntries(entries)
}

/** Readings kept for other datasources of the batch; beyond this many, they are forgotten. */
const MAX_SHARED_READINGS = 2_000_000

/** How many readings are loaded together, unless one datasource needs more. */
export const READINGS_AT_A_TIME = 2_000_000

/** The store as one batch sees it: what several datasources ask for is read once, and lookups are made together. */
export class BatchHost {
  readonly #host: FlowHost
  readonly #series = new Map<string, Promise<Record<string, Readings>>>()
  readonly #datasources = new Map<string, Promise<DatasourceSnapshot | undefined>>()
  readonly #loads = new Set<Promise<unknown>>()
  #loading = 0
  #sharedReadings = 0
  #lookup: { ids: string[]; found: Promise<DatasourceSnapshot[]> } | undefined

  constructor(host: FlowHost) {
    this.#host = host
  }

  /** At most how many readings the answers to `questions` hold. */
  async volumeOf(questions: readonly Question[]): Promise<number> {
    const counts = await Promise.all(
      questions.map((question) => (question.kind === 'datasource' ? 0 : this.#host.countReadings(question))),
    )
    return counts.reduce((sum, count) => sum + count, 0)
  }

  /** Reads once there is room in memory beside the other reads made this way. */
  async readInTurn(request: SeriesRequest): Promise<Record<string, Readings>> {
    const volume = await this.#host.countReadings(request)
    if (volume > MAX_READINGS_PER_READ) throw new Refusal(tooManyReadings(request.datasource))
    while (this.#loads.size > 0 && this.#loading + volume > READINGS_AT_A_TIME) await Promise.allSettled(this.#loads)
    const load = this.#host.readSeries(request).finally(() => {
      this.#loads.delete(load)
      this.#loading -= volume
    })
    this.#loads.add(load)
    this.#loading += volume
    return load
  }

  findDatasource(id: string): Promise<DatasourceSnapshot | undefined> {
    const known = this.#datasources.get(id)
    if (known) return known
    if (!this.#lookup) {
      const ids: string[] = []
      const found = Promise.resolve().then(() => {
        this.#lookup = undefined
        return this.#host.findDatasources(ids)
      })
      this.#lookup = { ids, found }
    }
    this.#lookup.ids.push(id)
    const datasource = this.#lookup.found.then((found) => found.find((each) => each.id === id))
    this.#datasources.set(id, datasource)
    return datasource
  }

  /** `asker` is the datasource whose flow asks. Only a fault of the store rejects. */
  async answer(question: Question, asker: string | undefined, writer: PacketWriter): Promise<Answer> {
    try {
      if (question.kind === 'datasource') return { datasource: await this.findDatasource(question.id) }
      const { datasource, channels, range } = question
      const request = { datasource, channels, range }
      const read = await (datasource === asker ? this.#host.readSeries(request) : this.#readShared(request))
      const all = channels.map((channel) => [
        channel,
        Object.hasOwn(read, channel) ? read[channel] : allocateReadings(0),
      ])
      return { channels: packChannels(Object.fromEntries(all), writer) }
    } catch (error) {
      if (isFinalRefusal(error)) return { refusal: error.message }
      throw error
    }
  }

  #readShared(request: SeriesRequest): Promise<Record<string, Readings>> {
    const key = JSON.stringify(request)
    const read = this.#series.get(key) ?? this.#readOther(request)
    this.#series.set(key, read)
    return read
  }

  async #readOther(request: SeriesRequest): Promise<Record<string, Readings>> {
    const [exists, read] = await Promise.all([this.findDatasource(request.datasource), this.#host.readSeries(request)])
    if (!exists) throw new Refusal(`datasource ${request.datasource} does not exist`)
    for (const { times } of Object.values(read)) this.#sharedReadings += times.length
    if (this.#sharedReadings > MAX_SHARED_READINGS) {
      this.#series.clear()
      this.#sharedReadings = 0
    }
    return read
  }
}
