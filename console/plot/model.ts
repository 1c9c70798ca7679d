import type { TimeRange } from '../../domain/time/instants.ts'

/** Annotations of one name and rule on readings that follow one another. */
export interface Note extends TimeRange {
  name: string
  rule: string
  count: number
  /** Of the first. */
  data: Record<string, unknown>
}

/** One channel, in columns. */
export interface Trace {
  channel: string
  unit: string
  kind: string
  aggregation: string
  isSource: boolean
  /** Whether its points are made from members, and can be explained. */
  explainable: boolean
  times: number[]
  /** 0 for an instant. */
  lengths: number[]
  values: number[]
  /** Positions in QUALITIES. */
  qualities: number[]
  /** The usual time from one reading to the next. */
  step: number
  gaps: TimeRange[]
  notes: Note[]
}

/** Channels that can be compared on one axis. */
export interface Panel {
  title: string
  traces: Trace[]
}

/** All that the browser needs to draw; the page carries it as JSON. */
export interface Plot {
  timezone: string
  panels: Panel[]
  /** The page that explains a point, given `channel` and `time`. */
  explainUrl?: string | undefined
  /** The time of a point to open on. */
  focus?: number | undefined
}
