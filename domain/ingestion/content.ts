import type { AggregationMethod, ChannelKind, Classifier } from '../datasources/channels.ts'
import type { SeriesKey, SeriesReadings } from '../readings/readings.ts'
import type { TagChange } from '../tags/versions.ts'

/** Readings of one series. A long series may come in several pieces, which never share a UTC day. */
export interface SeriesContent extends SeriesReadings {
  type: 'series'
  /** '' when the file does not say. */
  unit: string
  kind: ChannelKind
  /** Set where the kind's default would be wrong, as for prices and average power. */
  aggregation?: AggregationMethod | undefined
  /** The zone that the file was read in, if any: a datasource that ingestion creates gets it. */
  timezone?: string | undefined
}

/** Master data of one datasource, whole: a file yields at most one per datasource. */
export interface DatasourceContent {
  type: 'datasource'
  datasource: string
  name?: string | undefined
  timezone?: string | undefined
  classifier?: string | undefined
  tags: TagChange[]
  /** Makes the datasource virtual. */
  virtual?: { filter: string; channels: string[] } | undefined
}

/** What reading a file yields. */
export type FileContent = SeriesContent | DatasourceContent

/** What the store already knows, for what a file leaves unsaid. Answers come in the order asked. */
export interface StoreFacts {
  classifierOf(channel: string): Pick<Classifier, 'kind' | 'unit'> | undefined
  /** The zone of each series' datasource. */
  timezonesOf(series: SeriesKey[]): Promise<(string | undefined)[]>
  /** The length of each series' latest intervals, in milliseconds. */
  intervalsOf(series: SeriesKey[]): Promise<(number | undefined)[]>
}
