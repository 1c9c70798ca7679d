import type { Classifier } from '../datasources/channels.ts'
import type { DatasourceSnapshot } from '../datasources/snapshot.ts'
import type { Annotation } from '../readings/annotations.ts'
import type { Readings, SeriesKey, SeriesReadings } from '../readings/readings.ts'
import type { TagChange } from '../tags/versions.ts'
import type { TimeRange } from '../time/instants.ts'

/** What is the same for every datasource of a flow run. */
export interface FlowSetting {
  namespace: string
  runId: string
  flowId: string
  /** When the run started, in epoch milliseconds. */
  flowTimestamp: number
  userId: string
  classifiers: Record<string, Classifier>
}

/** One datasource of a flow run. */
export interface FlowTarget {
  datasource: DatasourceSnapshot
  /** The range to work on. A bound that the run did not give is that of ALL_TIME. */
  range: TimeRange
  flowProperties: Record<string, unknown>
  /** What the flow that chained this one computed and did not store, in a form that only the sandbox reads. */
  results?: string | undefined
}

export interface RuleLog {
  level: 'debug' | 'info' | 'warning' | 'error'
  rule: string
  message: string
}

/** How a flow ended on one datasource. */
export interface FlowEnding {
  status: 'succeeded' | 'stopped' | 'cancelled' | 'failed'
  /** Why, unless it succeeded. A failure names the rule and the line in its author's source. */
  message?: string | undefined
  logs: RuleLog[]
  metadata: Record<string, string>
}

/** The result of every `prepareContext` of a flow on one datasource. Plain JSON: it is stored until `apply`. */
export interface Preparation extends FlowEnding {
  /** The rules' contexts, in a form that only the sandbox reads. */
  contexts: string
  /** The other datasources that `apply` needs, and whether any rule asked for their tags. */
  datasourceIds: string[]
  withTags: boolean
}

export interface ApplyTarget extends FlowTarget {
  /** Absent when no rule of the flow has a `prepareContext`. */
  preparation: Preparation | undefined
  /** Those of `preparation.datasourceIds` that exist. */
  preparedDatasources: DatasourceSnapshot[]
  /** At least as many readings as `readChannels` gives. */
  volume: number
  /**
   * By channel: the sources of the flow's sequences, and the channels that ingestion or an earlier flow handed on.
   * Readings take several times the memory of their stored form, so they are made only when their turn has come.
   */
  readChannels(): Record<string, Readings>
}

/** With an empty channel and name, it replaces all that the rule annotated on the datasource in this flow. */
export interface AnnotationWrite extends SeriesKey {
  name: string
  rule: string
  sequenceIndex: number
  /** Earlier annotations of this name and rule in this range no longer hold, unless they are in `items` again. */
  replaces: TimeRange | undefined
  items: Pick<Annotation, 'time' | 'data'>[]
}

export interface ChainedFlow {
  flowId: string
  datasource: string
  range: TimeRange
  countdown: number
  flowProperties: Record<string, unknown>
  results?: string | undefined
}

/** Other work that a rule asked for. `body` is that of the matching HTTP request, and is checked by the host. */
export interface RequestedRun {
  kind: string
  body: Record<string, unknown>
}

/** What a flow asked to keep. Nothing of it is stored unless the flow succeeded or stopped. */
export interface FlowEffects {
  /** At most one entry per series; later stores have replaced earlier ones. */
  readings: SeriesReadings[]
  annotations: AnnotationWrite[]
  tags: { datasource: string; changes: TagChange[] }[]
  chainedFlows: ChainedFlow[]
  requestedRuns: RequestedRun[]
}

export interface FlowOutcome extends FlowEnding {
  effects: FlowEffects
}

export interface SeriesRequest {
  datasource: string
  channels: string[]
  range: TimeRange
}

/** The most values that one datasource may bring into a rule at once. */
export const MAX_READINGS_PER_READ = 20_000_000

export function tooManyReadings(datasource: string): string {
  return `"${datasource}" needs more than ${MAX_READINGS_PER_READ} readings at once; work on a shorter range`
}

/**
 * What rules may ask of the store, always within the run's namespace and as of its version. A Refusal becomes an error
 * in the rule; any other rejection is an infrastructure fault and rejects the whole batch, so that it is retried.
 */
export interface FlowHost {
  /** At most how many values `readSeries` would load. */
  countReadings(request: SeriesRequest): Promise<number>
  /** Requests made together are read together. The caller keeps their volume in bounds. */
  readSeries(request: SeriesRequest): Promise<Record<string, Readings>>
  findDatasources(ids: string[]): Promise<DatasourceSnapshot[]>
}
