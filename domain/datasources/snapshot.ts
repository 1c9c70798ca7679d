import type { TagVersion } from '../tags/versions.ts'

/** A channel that holds readings on a datasource. */
export interface ChannelSummary {
  id: string
  /** True when readings came from outside (a file, the API or a message) rather than from a flow or an aggregation. */
  isSource: boolean
}

/** A datasource as a rule sees it. */
export interface DatasourceSnapshot {
  id: string
  name: string
  description: string
  timezone: string
  classifier: string
  /** The tag filter of a virtual datasource. */
  filter: string | null
  channels: ChannelSummary[]
  /** Every version, in the order recorded. */
  tags: TagVersion[]
}
