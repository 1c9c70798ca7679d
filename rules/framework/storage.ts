import type { Attributes } from '../../domain/readings/readings.ts'
import { END_OF_TIME, formatInstant } from '../../domain/time/instants.ts'
import { hull } from '../../domain/time/ranges.ts'
import { type Columns, findTime, type NumberColumns, numberColumns, overlayColumns } from '../series/columns.ts'
import { DataFrame } from '../series/frame.ts'
import { isRecord } from '../series/input.ts'
import { inferLengths } from '../series/intervals.ts'
import { Series } from '../series/series.ts'
import { type DurationInput, type RangeInput, toRange } from '../series/time.ts'
import { plainCopy } from './contexts.ts'
import type { ChannelClassifier } from './datasource.ts'
import type { RunState } from './state.ts'
import { checkScalars } from './tag.ts'

export interface StoreOptions {
  channelId?: string | null | undefined
  /** Another datasource to store on. It must exist. */
  datasourceId?: string | null | undefined
  /** Whether later rules find it in `dataframe`. True by default; never for another datasource. */
  storeInFlowData?: boolean | undefined
}

export interface TimeseriesOptions extends StoreOptions {
  /** The length of the intervals, for a series that was made without one. */
  interval?: DurationInput | undefined
  /** Removes what earlier runs stored in the flow's range, or in the given one, unless this run stores it again. */
  replace?: boolean | RangeInput | undefined
}

export interface AnnotationOptions extends StoreOptions {
  annotationName?: string | null | undefined
  /** False adds to what earlier runs annotated, rather than replacing it in the flow's range. */
  replace?: boolean | undefined
}

const MAX_DATA_LENGTH = 16 * 1024

/** Refuses an option that is not known: a misspelt `datasourceId` would otherwise store in the wrong place. */
export function checkOptions(options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).filter((key) => !known.includes(key))
  if (unknown.length > 0) throw new TypeError(`unknown option ${unknown.join(', ')}; use ${known.join(', ')}`)
}

function namedColumns(data: unknown, name: string | null | undefined, what: string): [string, Series<unknown>][] {
  if (data instanceof DataFrame) return [...data]
  if (!(data instanceof Series)) throw new TypeError('only a Series or a DataFrame can be stored')
  const chosen = name ?? data.name
  if (!chosen) throw new RangeError(`the Series has no name, so give ${what}`)
  return [[chosen, data]]
}

function requireClassifier(run: RunState, channel: string): ChannelClassifier {
  const classifier = run.classifier(channel)
  if (!classifier) throw new RangeError(`"${channel}" is not an existing channel classifier`)
  return classifier
}

function checkTimes(times: Float64Array): void {
  const outside = [times[0], times.at(-1)].find((time) => time !== undefined && !(time >= 0 && time < END_OF_TIME))
  if (outside !== undefined) throw new RangeError(`the time ${outside} does not lie between 1970 and 2148`)
}

function storableColumns(run: RunState, series: Series<unknown>, classifier: ChannelClassifier): NumberColumns {
  const columns = numberColumns(series.columns)
  const { times, values } = columns
  checkTimes(times)
  const infinite = Math.max(values.indexOf(Number.POSITIVE_INFINITY), values.indexOf(Number.NEGATIVE_INFINITY))
  if (infinite >= 0) throw new TypeError(`the value at ${formatInstant(times[infinite] ?? 0)} is infinite`)
  const attributes = new Map<number, Attributes>()
  for (const [time, held] of columns.attributes ?? []) {
    if (findTime(times, time) >= 0) attributes.set(time, checkScalars(held, `at ${formatInstant(time)}, attribute`))
  }
  let { lengths } = columns
  if (classifier.kind !== 'interval') lengths = new Float64Array(times.length)
  else if (lengths.includes(0)) {
    const { channelData } = run.data
    const loaded = (name: string | null): Columns | undefined =>
      channelData.has(name) ? channelData.get(name).columns : undefined
    const timezone = series.timezone ?? run.datasource.timezone
    lengths = inferLengths(columns, { own: loaded(classifier.id), source: loaded(run.place.source), timezone })
  }
  return { ...columns, lengths, attributes }
}

export function storeTimeseries(run: RunState, timeseries: unknown, options: TimeseriesOptions): void {
  checkOptions(options, ['channelId', 'datasourceId', 'storeInFlowData', 'interval', 'replace'])
  const { interval, replace, storeInFlowData = true } = options
  const { timezone } = run.datasource
  // Every column is checked before any is kept, since a rule may catch the error and go on.
  const checked = namedColumns(timeseries, options.channelId, 'a channelId').map(([channel, given]) => {
    const series = interval === undefined ? given : given.withInterval(interval, given.timezone ?? timezone)
    return { channel, columns: storableColumns(run, series, requireClassifier(run, channel)) }
  })
  const replaces = replace ? toRange(replace === true ? undefined : replace, run.range, timezone) : undefined
  const datasource = run.addressee(options.datasourceId)
  for (const { channel, columns } of checked) {
    const earlier = run.effects.series.find((each) => each.datasource === datasource && each.channel === channel)
    if (earlier) {
      earlier.columns = numberColumns(overlayColumns(earlier.columns, columns))
      if (replaces) earlier.replaces = hull(earlier.replaces, replaces)
    } else run.effects.series.push({ datasource, channel, columns, replaces })
    if (storeInFlowData && datasource === run.datasource.id) run.data.addStored(channel, Series.ofColumns(columns))
  }
}

export function storeAnnotations(run: RunState, annotations: unknown, options: AnnotationOptions): void {
  checkOptions(options, ['channelId', 'annotationName', 'datasourceId', 'storeInFlowData', 'replace'])
  const { channelId: channel, storeInFlowData = true } = options
  const columns = namedColumns(annotations, options.annotationName, 'an annotationName')
  if (!channel) throw new RangeError('annotations need a channelId')
  requireClassifier(run, channel)
  const checked = columns.map(([name, given]) => {
    const series = given.dropMissing()
    checkTimes(series.columns.times)
    const items = series.entries().map(([time, data]) => {
      if (!isRecord(data)) throw new TypeError(`the annotation at ${formatInstant(time)} is not an object`)
      return { time, data: plainCopy(data, 'an annotation', MAX_DATA_LENGTH) }
    })
    return { name, series, items }
  })
  const datasource = run.addressee(options.datasourceId)
  const isOwn = datasource === run.datasource.id
  const { rule, sequenceIndex } = run.place
  for (const { name, series, items } of checked) {
    const earlier = run.effects.annotations.find(
      (each) => each.datasource === datasource && each.channel === channel && each.name === name && each.rule === rule,
    )
    if (earlier) earlier.items = [...new Map([...earlier.items, ...items].map((item) => [item.time, item])).values()]
    else {
      // Many datasources may annotate one other, and none of them may wipe what the rest found.
      const replaces = (options.replace ?? isOwn) ? run.range : undefined
      run.effects.annotations.push({ datasource, channel, name, rule, sequenceIndex, replaces, items })
    }
    if (storeInFlowData && isOwn) run.data.addAnnotations(series, channel, name, run.place)
  }
}
