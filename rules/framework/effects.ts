import type { ChainedFlow, FlowEffects } from '../../domain/flows/execution.ts'
import type { SeriesKey } from '../../domain/readings/readings.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import type { NumberColumns } from '../series/columns.ts'

export interface StoredSeries extends SeriesKey {
  /** NaN removes a reading. */
  columns: NumberColumns
  /** Readings in this range that are not in `columns` are stale. */
  replaces: TimeRange | undefined
}

/** The rule, and the call stack, behind something that can be checked only after the flow. */
export interface Origin {
  rule: string
  stack: string
}

/** What the rules of one run have asked to keep, before the host has checked it. */
export interface PendingEffects extends Omit<FlowEffects, 'readings'> {
  series: StoredSeries[]
  chainedFlows: ChainedFlow[]
  /** The other datasources that were written to or chained to. Each must exist. */
  others: (Origin & { datasource: string })[]
}

export function noEffects(): PendingEffects {
  return { series: [], annotations: [], tags: [], chainedFlows: [], requestedRuns: [], others: [] }
}
