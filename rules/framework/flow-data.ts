import { allocateColumns, isMissing } from '../series/columns.ts'
import { DataFrame } from '../series/frame.ts'
import { Series } from '../series/series.ts'
import { type Handover, MAX_HANDED_READINGS } from './handover.ts'

/** Where in its flow a rule stands. */
export interface Place {
  rule: string
  sequenceIndex: number
  source: string | null
  destination: string | null
}

interface Marks {
  place: Place
  channel: string | null
  times: Float64Array
}

function holdsAnnotations(series: Series<unknown>): boolean {
  return (
    !(series.columns.values instanceof Float64Array) &&
    series.some((value) => !isMissing(value) && typeof value === 'object')
  )
}

/** The series that the rules of one flow pass to each other on one datasource. */
export class FlowData {
  readonly channelData: DataFrame
  readonly #timezone: string
  #frame: DataFrame
  /** Columns that this run has read as a source or has written, as opposed to those that were merely loaded. */
  readonly #inUse = new Set<string>()
  /** Destinations that so far hold only working data, which a store replaces rather than adds to. */
  readonly #drafts = new Set<string>()
  readonly #marks: Marks[] = []
  /** Columns of readings that a rule returned, in this flow or one before it. */
  readonly #results: Set<string>
  readonly #withheld: string[]

  constructor(channelData: DataFrame, timezone: string, { results, withheld }: Handover) {
    for (const [name, series] of results) channelData.set(name, series)
    for (const name of withheld) channelData.delete(name)
    this.#results = new Set(results.columns)
    this.#withheld = withheld
    this.channelData = channelData
    this.#frame = channelData.copy()
    this.#timezone = timezone
  }

  /** A copy for one rule, whose changes to it end with the rule. */
  snapshot(): DataFrame {
    return this.#frame.copy()
  }

  startSequence({ source, destination }: Place): void {
    const empty = Series.ofColumns(allocateColumns(0), { timezone: this.#timezone })
    if (source !== null) {
      if (this.#withheld.includes(source) && !this.#frame.has(source)) {
        throw new RangeError(
          `the flow before this one must store "${source}": it can hand on only ${MAX_HANDED_READINGS} unstored readings`,
        )
      }
      if (!this.#frame.has(source))
        this.#frame.set(source, this.channelData.has(source) ? this.channelData.get(source) : empty)
      this.#inUse.add(source)
    }
    if (destination === null || (this.#inUse.has(destination) && this.#frame.has(destination))) return
    // What an earlier run stored there is loaded if a later sequence reads it, and must not be taken for a result.
    this.#frame.set(destination, source === null ? empty : this.#frame.get(source))
    this.#inUse.add(destination)
    this.#drafts.add(destination)
    this.#results.delete(destination)
  }

  /**
   * A Series without any value does not show whether it is readings or annotations. It is taken for annotations if
   * its rule has annotated or `isFiltered`, since a check that finds nothing must not empty the destination.
   */
  takeResult(result: Series<unknown> | DataFrame, place: Place, isFiltered: boolean): void {
    const isCheck = isFiltered || this.#marks.some((marks) => marks.place === place)
    if (result instanceof DataFrame) {
      const earlier = this.#frame
      this.#frame = result.mapColumns((series) => this.#local(series))
      for (const [name, series] of result) {
        if (earlier.has(name) && earlier.get(name).columns === series.columns) continue
        this.#inUse.add(name)
        if (holdsAnnotations(series)) this.#mark(series, place.source, place)
        else this.#results.add(name)
      }
    } else if (holdsAnnotations(result) || typeof result.first() === 'boolean') {
      const flagged = result.filter(Boolean).map((value) => (value === true ? {} : value))
      this.addAnnotations(
        flagged,
        place.source,
        result.name === place.source ? place.rule : (result.name ?? place.rule),
        place,
      )
    } else if (!isCheck || result.some((value) => !isMissing(value))) {
      const column = place.destination ?? result.name
      if (column === undefined) throw new TypeError('without a destination, a Series result needs a name')
      this.#frame.set(column, this.#local(result))
      this.#inUse.add(column)
      this.#results.add(column)
    }
  }

  /** The results that a chained flow cannot read from the store, given the channels that this flow has `stored`. */
  unstored(stored: readonly string[]): Handover {
    const names = [...this.#results].filter((name) => this.#frame.has(name) && !stored.includes(name))
    return {
      results: this.#frame.select(names),
      withheld: this.#withheld.filter((name) => !this.#frame.has(name) && !stored.includes(name)),
    }
  }

  /** As in the store, new readings go over those that the channel has. */
  addStored(channel: string, series: Series): void {
    const adds = this.#frame.has(channel) && !this.#drafts.delete(channel)
    this.#frame.set(channel, this.#local(adds ? this.#frame.get(channel).merge(series) : series).dropMissing())
    this.#inUse.add(channel)
  }

  addAnnotations(annotations: Series<unknown>, channel: string | null, name: string, place: Place): void {
    const column = `${channel ?? ''}:${name}:${place.rule}:${place.sequenceIndex}`
    const all = this.#frame.has(column) ? this.#frame.get<unknown>(column).merge(annotations) : annotations
    this.#frame.set(column, this.#local(all))
    this.#mark(annotations, channel, place)
  }

  /** Notes that a rule has run on a channel, so that finding nothing there is an answer too. */
  noteApplied(place: Place): void {
    if (place.source !== null) this.#marks.push({ place, channel: place.source, times: new Float64Array(0) })
  }

  /** The times that `rules` annotated: on this sequence's channels if they looked at those, else on any. */
  filteredTimes(rules: readonly string[], place: Place): Set<number> {
    const marks = rules.flatMap((rule) => {
      const all = this.#marks.filter((each) => each.place.rule === rule)
      const here = all.filter(({ channel }) => channel === place.source || channel === place.destination)
      return here.length > 0 ? here : all
    })
    return new Set(marks.flatMap(({ times }) => [...times]))
  }

  #mark(annotations: Series<unknown>, channel: string | null, place: Place): void {
    this.#marks.push({ place, channel, times: annotations.dropMissing().columns.times })
  }

  #local<T>(series: Series<T>): Series<T> {
    return Series.ofColumns(series.columns, { timezone: series.timezone ?? this.#timezone })
  }
}
