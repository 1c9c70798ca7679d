import type { AggregationMethod, ChannelKind } from '../../domain/datasources/channels.ts'
import { idSchema } from '../../domain/ids.ts'
import { optionName, type ReadOptions } from '../../domain/ingestion/options.ts'
import { type SeriesKey, seriesIdOf } from '../../domain/readings/readings.ts'
import { scaleNumber } from '../cells/numbers.ts'
import { MISSING } from '../cells/qualities.ts'
import { conversion, unitName } from '../cells/units.ts'
import { BadCell, quote, Unreadable } from '../findings.ts'
import { LIMITS } from '../limits.ts'
import type { Length } from './lengths.ts'
import { EXTRA_UNIT, QUALITY_MASK, type WrittenTime } from './records.ts'
import type { Runs } from './runs.ts'

/** What a reader knows about a series before its rows are all in. */
export interface SeriesSpec extends SeriesKey {
  unit: string
  /** Stated by the user. */
  kind?: ChannelKind | undefined
  /** Read from the file; an existing classifier overrules it. With neither, the values decide. */
  likelyKind?: ChannelKind | undefined
  aggregation?: AggregationMethod | undefined
  toEnergy?: boolean | undefined
  interval?: Length | undefined
  /** The zone of its wall times, where the format fixes one. */
  timezone?: string | undefined
  /** The user named the channel, rather than a utility's heading. */
  isChannelChosen?: boolean | undefined
  /** Values are text. */
  isText?: boolean | undefined
  file?: string | undefined
  column?: string | undefined
}

export interface Target {
  series: number
  factor: number
}

/** A reading's text value and its attributes as JSON. */
export interface Extra {
  text: string
  attributes: string
}

export function checkId(role: string, id: string): void {
  const issue = idSchema.safeParse(id).error?.issues[0]
  if (issue) throw new BadCell(id === '' ? `the ${role} is blank` : `the ${role} ${quote(id)} ${issue.message}`)
}

/** Takes in the values of every reader, in any order. */
export class Collector {
  readonly specs: SeriesSpec[] = []
  readonly extras: Extra[] = [{ text: '', attributes: '' }]
  readonly runs: Runs
  readonly #options: ReadOptions
  readonly #series = new Map<string, number>()
  readonly #channelUnits = new Map<string, string>()
  readonly #renamed = new Map<string, string>()
  readonly #extraNumbers = new Map<string, number>()
  #extraBytes = 0

  constructor(runs: Runs, options: ReadOptions) {
    this.runs = runs
    this.#options = options
  }

  /** A channel has one unit: values in a multiple of it are converted, and another measure gets its own channel. */
  target(spec: SeriesSpec): Target {
    const written = unitName(this.#options.unit ?? spec.unit)
    if (written.length > 64) throw new BadCell(`the unit ${quote(written)} is longer than 64 characters`)
    const unit = this.#channelUnits.get(spec.channel) || written
    const factor = written === '' ? 1 : conversion(written, unit)
    if (factor === undefined) return this.target({ ...spec, channel: `${spec.channel} ${written}` })
    const key = seriesIdOf(spec)
    let series = this.#series.get(key)
    if (series === undefined) {
      const [datasource, channel] = [this.rename('datasource', spec.datasource), this.rename('channel', spec.channel)]
      if (this.specs.length === LIMITS.series) {
        throw new Unreadable(`the file has more than ${LIMITS.series} series, which is the limit`, { status: 413 })
      }
      series = this.runs.addSeries()
      this.#series.set(key, series)
      this.specs.push({ ...spec, datasource, channel, unit })
    }
    this.#channelUnits.set(spec.channel, unit)
    // The first rows may be blank ones that name no unit.
    const known = this.specs[series]
    if (known) known.unit = unit
    return { series, factor }
  }

  /** The id to store under. An option may stand in for one id of the file, but must not merge several. */
  rename(role: 'datasource' | 'channel', id: string): string {
    const chosen = this.#options[role]
    if (chosen === undefined) {
      checkId(role, id)
      if (!/^\d[.,]\d+E\+\d\d$/i.test(id)) return id
      throw new BadCell(
        `the ${role} ${quote(id)} is an id that a spreadsheet has rounded; export it again, or give ${optionName(role)}`,
      )
    }
    const first = this.#renamed.get(role) ?? id
    this.#renamed.set(role, first)
    if (first === id) return chosen
    throw new Unreadable(
      `${optionName(role)} names one ${role}, but the file holds several (${quote(first)}, ${quote(id)}); ` +
        'leave it out, or pick one with a transformation',
    )
  }

  /** The flags that attach a text and attributes to a record. */
  extra(text: string, attributes: string): number {
    if (text === '' && attributes === '') return 0
    const key = `${attributes}\0${text}`
    let number = this.#extraNumbers.get(key)
    if (number === undefined) {
      this.#extraBytes += key.length
      if (this.extras.length > LIMITS.distinctTexts || this.#extraBytes > LIMITS.distinctTextBytes) {
        throw new Unreadable('the file has more distinct text values and attributes than the limit; split it', {
          status: 413,
        })
      }
      number = this.extras.push({ text, attributes }) - 1
      this.#extraNumbers.set(key, number)
    }
    return number * EXTRA_UNIT
  }

  /** `value` is NaN for a blank. A zero flagged as missing is a placeholder; any other such value is an estimate. */
  add({ series, factor }: Target, time: WrittenTime, value: number, line: number, flags: number): void {
    const scaled = factor === 1 ? value : scaleNumber(value, factor)
    if ((flags & QUALITY_MASK) !== MISSING) this.runs.add(series, time, scaled, line, flags)
    else this.runs.add(series, time, value === 0 ? Number.NaN : scaled, line, flags - MISSING + 1)
  }
}
