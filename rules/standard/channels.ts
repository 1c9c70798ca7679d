import { DAY } from '../../domain/time/zones.ts'
import type { ChannelClassifier } from '../framework/datasource.ts'
import type { AbstractRule } from '../framework/rule.ts'
import { chosenBounds, findGaps } from '../series/gaps.ts'
import type { Series } from '../series/series.ts'

export function sourceChannel(rule: AbstractRule): string {
  if (rule.sourceColumn === null) throw new TypeError('this rule needs a sequence with a source')
  return rule.sourceColumn
}

export function destinationChannel(rule: AbstractRule): string {
  if (rule.destinationColumn === null) throw new TypeError('this rule needs a sequence with a source or a destination')
  return rule.destinationColumn
}

export function classifierOf(rule: AbstractRule, channel: string): ChannelClassifier {
  const classifier = rule.channelClassifierService.get(channel)
  if (!classifier) throw new RangeError(`"${channel}" is not an existing channel classifier`)
  return classifier
}

/** What validation looks at. */
export function sourceSeries(rule: AbstractRule): Series {
  return rule.dataframe.get(sourceChannel(rule)).dropMissing()
}

/** What estimation and conversion work on: the destination, which starts as a copy of the source. */
export function workingSeries(rule: AbstractRule): Series {
  return rule.dataframe.get(destinationChannel(rule)).dropMissing()
}

/**
 * The stored channel whose readings continue the working series beyond the range: the source, unless an earlier rule
 * has converted the values, in which case only the destination holds comparable ones.
 */
export function historyChannel(rule: AbstractRule): string {
  const [source, destination] = [rule.sourceColumn, destinationChannel(rule)]
  if (source === null) return destination
  const working = rule.dataframe.get(destination)
  // A source that an earlier sequence made continues in what that sequence stored in earlier runs.
  const isRaw = rule.channelData.has(source) && rule.datasource.getChannelByClassifier(source)?.isSource
  const original = (isRaw ? rule.channelData : rule.dataframe).get(source)
  if (working.empty) {
    const [from, to] = [classifierOf(rule, source), classifierOf(rule, destination)]
    return from.unit === to.unit && from.kind === to.kind ? source : destination
  }
  const { columns } = working
  const isUnchanged =
    columns === original.columns ||
    working.every((value, time) => original.get(time) === value || working.asOf(time)?.quality !== 'measured')
  return isUnchanged ? source : destination
}

export interface Margins {
  before: number
  after: number
}

/** `series` with the stored readings of `channel` that lie within `margins` of the flow's range. */
export async function withMargins(
  rule: AbstractRule,
  series: Series,
  channel: string,
  margins: Margins,
): Promise<Series> {
  const { start, end } = chosenBounds(rule.range)
  const ranges = [
    ...(start !== undefined && margins.before > 0 ? [{ start: start - margins.before, end: start }] : []),
    ...(end !== undefined && margins.after > 0 ? [{ start: end, end: end + margins.after }] : []),
  ]
  if (ranges.length === 0) return series
  const frames = await Promise.all(
    ranges.map((range) => rule.timeseriesService.getLatest(rule.datasource.id, channel, range)),
  )
  return frames.reduce((wider, frame) => frame.get(channel).dropMissing().merge(wider), series).rename(series.name)
}

/** How far to look, in turn, for readings that show the interval of a range that has none. */
const SEARCHES = [2 * DAY, 400 * DAY]

/** The readings missing from `series` in the flow's range, or undefined if nothing shows when readings are due. */
export async function missingReadings(
  rule: AbstractRule,
  series: Series,
  { channel, interval }: { channel: () => string; interval: string | undefined },
): Promise<Series | undefined> {
  const showsInterval = ({ length, columns }: Series): boolean =>
    length > 1 || (length === 1 && (interval !== undefined || columns.lengths[0] !== 0))
  let known = series
  for (const margin of SEARCHES) {
    if (!showsInterval(known)) known = await withMargins(rule, series, channel(), { before: margin, after: margin })
  }
  if (!showsInterval(known)) return undefined
  const { range, flowTimestamp, datasource } = rule
  return findGaps(known, { range, now: flowTimestamp.getTime(), interval, timezone: datasource.timezone })
}
