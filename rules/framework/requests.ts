import { entryOf } from '../../domain/objects.ts'
import { changesToRecord } from '../../domain/tags/versions.ts'
import { MAX_COUNTDOWN_SECONDS } from '../../domain/time/durations.ts'
import { END_OF_TIME, formatInstant } from '../../domain/time/instants.ts'
import { isIterable } from '../series/input.ts'
import { type RangeInput, type TimeInput, toInstant, toRange } from '../series/time.ts'
import { plainCopy } from './contexts.ts'
import type { RunState } from './state.ts'
import { checkOptions } from './storage.ts'
import { type TagFields, toTagChange } from './tag.ts'

export const MAX_REQUESTS = 1000
export const MAX_PROPERTIES_LENGTH = 64 * 1024
const MAX_BODY_LENGTH = 256 * 1024

export interface ChainOptions {
  flowId?: string | undefined
  /** Seconds to wait before it starts. */
  countdown?: number | undefined
  /** By default this datasource, and this flow's range. */
  datasourceId?: string | undefined
  startDatetime?: TimeInput | null | undefined
  endDatetime?: TimeInput | null | undefined
  range?: RangeInput | undefined
  /** Added to this flow's own, as they stand when it ends. */
  flowProperties?: Record<string, unknown> | undefined
}

function checkCount(requests: readonly unknown[]): void {
  if (requests.length >= MAX_REQUESTS) throw new RangeError(`a flow may start up to ${MAX_REQUESTS} runs of a kind`)
}

export function chainFlow(run: RunState, options: ChainOptions): void {
  checkOptions(options, [
    'flowId',
    'countdown',
    'datasourceId',
    'startDatetime',
    'endDatetime',
    'range',
    'flowProperties',
  ])
  const { flowId, countdown = 0, startDatetime, endDatetime } = options
  if (typeof flowId !== 'string' || flowId === '') throw new TypeError('chainFlow needs the id of a flow')
  if (!(typeof countdown === 'number' && countdown >= 0 && countdown <= MAX_COUNTDOWN_SECONDS)) {
    throw new RangeError(`countdown must be between 0 and ${MAX_COUNTDOWN_SECONDS} seconds`)
  }
  const { start, end } = toRange(options.range ?? { startDatetime, endDatetime }, run.range, run.datasource.timezone)
  if (end < start) throw new RangeError('the range of a chained flow ends before it starts')
  checkCount(run.effects.chainedFlows)
  run.effects.chainedFlows.push({
    flowId,
    range: { start: Math.max(start, 0), end: Math.min(end, END_OF_TIME) },
    countdown,
    flowProperties: plainCopy(options.flowProperties ?? {}, 'flowProperties', MAX_PROPERTIES_LENGTH),
    datasource: run.addressee(options.datasourceId),
  })
}

export function requestRun(run: RunState, kind: string, body: object): void {
  checkCount(run.effects.requestedRuns)
  run.effects.requestedRuns.push({ kind, body: plainCopy(body, `the ${kind} request`, MAX_BODY_LENGTH) })
}

const AGGREGATION_FIELDS: Record<string, string> = {
  vdsId: 'datasourceId',
  vdsFilter: 'vds_filter',
  channelList: 'channel_list',
  vdsIdTemplate: 'vds_id_template',
  groupBy: 'group_by',
  flowId: 'flow_id',
}

export function requestAggregation(run: RunState, request: object): void {
  const fields = Object.entries(request).map(([key, value]: [string, unknown]) => {
    const isBound = (key === 'startDatetime' || key === 'endDatetime') && value !== undefined && value !== null
    const written = isBound ? formatInstant(toInstant(value, run.datasource.timezone)) : value
    return [entryOf(AGGREGATION_FIELDS, key) ?? key, written ?? undefined]
  })
  requestRun(run, 'aggregation', Object.fromEntries(fields))
}

export function addTags(run: RunState, tags: TagFields | Iterable<TagFields>, datasourceId: string | undefined): void {
  const isOwn = (datasourceId ?? run.datasource.id) === run.datasource.id
  const timezone = isOwn ? run.datasource.timezone : run.timezoneOf(datasourceId)
  const changes = (isIterable(tags) ? [...tags] : [tags]).map((tag) => toTagChange(tag, timezone))
  const datasource = run.addressee(datasourceId)
  const earlier = run.effects.tags.find((each) => each.datasource === datasource)
  if (earlier) earlier.changes.push(...changes)
  else run.effects.tags.push({ datasource, changes })
  if (!isOwn) return
  // Later rules see the tags as they will be recorded.
  const recorded = run.target.datasource.tags
  const version = run.setting.flowTimestamp * 1000
  recorded.push(...changesToRecord(recorded, changes).map((change) => ({ ...change, version, createdBy: 'system' })))
}
