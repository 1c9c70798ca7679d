import type { ChannelKind } from '../../domain/datasources/channels.ts'
import { optionName } from '../../domain/ingestion/options.ts'
import type { SeriesKey } from '../../domain/readings/readings.ts'
import { conversion, energyOf } from '../cells/units.ts'
import { quote, Unreadable } from '../findings.ts'
import type { Job } from '../job.ts'
import type { SeriesSpec } from './collector.ts'
import type { Length } from './lengths.ts'

const SERIES_AT_A_TIME = 5000

/** What the store and earlier series of the file settled about a channel. */
export interface ChannelState {
  name: string
  kind?: ChannelKind | undefined
  /** The kind comes from the store alone, and no series of the file has been held against it yet. */
  isKindUnchecked: boolean
  /** The existing classifier's. */
  storedUnit?: string | undefined
  length?: Length | undefined
}

/** Asks about a page of series when the first of them needs an answer, so that a fleet costs a few queries. */
function paged<Answer>(
  specs: readonly SeriesSpec[],
  ask: ((series: SeriesKey[]) => Promise<(Answer | undefined)[]>) | undefined,
  keyOf: (spec: SeriesSpec) => SeriesKey,
): (series: number) => Promise<Answer | undefined> {
  let page: { first: number; answers: (Answer | undefined)[] } = { first: 0, answers: [] }
  return async (series) => {
    if (ask && series >= page.first + page.answers.length) {
      page = { first: series, answers: await ask(specs.slice(series, series + SERIES_AT_A_TIME).map(keyOf)) }
    }
    return page.answers[series - page.first]
  }
}

/** What the store already knows about the series of a file. Ask in order of series. */
export class Stored {
  readonly timezoneOf: (series: number) => Promise<string | undefined>
  readonly intervalOf: (series: number) => Promise<number | undefined>
  readonly #job: Job
  readonly #channels = new Map<string, ChannelState>()

  constructor(job: Job) {
    const keyOf = ({ datasource, channel }: SeriesSpec): SeriesKey => ({
      datasource,
      channel: this.#channels.get(channel)?.name ?? channel,
    })
    this.#job = job
    this.timezoneOf = paged(job.collector.specs, job.input.store?.timezonesOf, keyOf)
    this.intervalOf = paged(job.collector.specs, job.input.store?.intervalsOf, keyOf)
  }

  channelOf(spec: SeriesSpec): ChannelState {
    const state = this.#channels.get(spec.channel) ?? this.#open(spec, spec.channel)
    this.#channels.set(spec.channel, state)
    return state
  }

  #open(spec: SeriesSpec, name: string): ChannelState {
    const { input, options, findings } = this.#job
    const stored = input.store?.classifierOf(name)
    const isChosen = spec.isChannelChosen || options.channel !== undefined
    const units = [spec.unit, ...(spec.toEnergy ? [energyOf(spec.unit)?.unit ?? spec.unit] : [])]
    const fits = !stored?.unit || spec.unit === '' || units.some((unit) => conversion(unit, stored.unit) !== undefined)
    // A heading such as "Volume" means kWh in one utility's file and m³ in another's.
    if (!fits && !isChosen && name === spec.channel) {
      const other = `${name} ${units.at(-1)}`
      findings.assume(
        `The channel ${quote(name)} is in ${stored.unit}, so these values go to ${quote(other)}; ${optionName('channel')} sets it.`,
      )
      return this.#open(spec, other)
    }
    const stated = options.kind ?? spec.kind
    if (stated && stored && stated !== stored.kind) {
      throw new Unreadable(`the channel ${quote(name)} is of kind ${stored.kind}, so it cannot take ${stated} readings`)
    }
    return {
      name,
      kind: stated ?? stored?.kind,
      isKindUnchecked: Boolean(stored && !stated && !isChosen),
      storedUnit: stored?.unit,
    }
  }
}
