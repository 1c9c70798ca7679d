import type { DatasourceSnapshot } from '../../domain/datasources/snapshot.ts'
import type { SeriesRequest } from '../../domain/flows/execution.ts'
import { clampTime } from '../../domain/time/instants.ts'
import type { Columns } from '../series/columns.ts'
import { DataFrame } from '../series/frame.ts'
import { Series } from '../series/series.ts'
import { type RangeInput, type TimeInput, toRange } from '../series/time.ts'
import { type ChannelClassifier, Datasource } from './datasource.ts'
import type { RunState } from './state.ts'

/** All that a rule can learn of the world outside its run. */
export interface RuleHost {
  readSeries(request: SeriesRequest): Promise<Record<string, Columns<unknown>>>
  findDatasource(id: string): Promise<DatasourceSnapshot | undefined>
}

export interface TimeseriesService {
  /** One column for each channel. A bound that is left out is that of the flow. */
  getLatest(
    datasourceId: string,
    channels: string | null | Iterable<string | null>,
    range?: RangeInput | TimeInput | null,
    end?: TimeInput | null,
  ): Promise<DataFrame>
}

export interface DatasourceService {
  /** The datasource with its tags, if it exists. */
  get(id: string): Promise<Datasource | undefined>
}

export interface ChannelClassifierService {
  get(id: string | null): ChannelClassifier | undefined
}

export function toFrame(channels: Record<string, Columns<unknown>>, timezone: string): DataFrame {
  return new DataFrame(Object.entries(channels).map(([name, columns]) => Series.ofColumns(columns, { name, timezone })))
}

export function timeseriesService(run: RunState): TimeseriesService {
  return {
    async getLatest(datasource, channelIds, from, to): Promise<DataFrame> {
      if (typeof datasource !== 'string') throw new TypeError('getLatest takes (datasourceId, channels, range)')
      const channels = (typeof channelIds === 'string' ? [channelIds] : [...(channelIds ?? [null])]).map((channel) => {
        if (channel !== null && run.classifier(channel)) return channel
        throw new RangeError(`"${channel}" is not an existing channel classifier`)
      })
      const { timezone } = run.datasource
      const isRange = typeof from === 'object' && from !== null && !(from instanceof Date)
      const { start, end } = toRange(isRange ? from : { start: from, end: to }, run.range, timezone)
      if (end < start) throw new RangeError('the range ends before it starts')

      const range = { start: clampTime(start), end: clampTime(end) }
      return toFrame(await run.host.readSeries({ datasource, channels, range }), timezone)
    },
  }
}

export function datasourceService(run: RunState): DatasourceService {
  return {
    async get(id): Promise<Datasource | undefined> {
      if (typeof id !== 'string') throw new TypeError('a datasource id is text')
      const snapshot = await run.host.findDatasource(id)
      return snapshot && new Datasource(snapshot, run.setting.classifiers)
    },
  }
}
