import { z } from 'zod'
import { type Classifier, DATASOURCE_COUNT } from '../datasources/channels.ts'
import { Refusal } from '../errors.ts'
import type { TimeRange } from '../time/instants.ts'

const rangeSchema = z.object({ start: z.number(), end: z.number() })

/** How one virtual datasource, or all the groups of one `group_by`, are computed. */
export const aggregationSchema = z.object({
  /** Without `groupBy`, the id of the virtual datasource. */
  id: z.string(),
  template: z.string(),
  filter: z.string(),
  groupBy: z.array(z.string()),
  channels: z.array(z.string()),
  flowId: z.string().nullable(),
  /** For the virtual datasources; null leaves theirs alone, and gives a new one that of its members. */
  timezone: z.string().nullable(),
  validFrom: z.number().nullable(),
  /** The range that is kept up to date; null unless it is live. */
  live: rangeSchema.nullable(),
  /** The aggregations whose virtual datasources are members of this one, at any depth. */
  dependsOn: z.array(z.string()),
})

export type Aggregation = z.infer<typeof aggregationSchema>

export function singleAggregation(id: string, filter: string): Aggregation {
  return {
    id,
    template: id,
    filter,
    groupBy: [],
    channels: [],
    flowId: null,
    timezone: null,
    validFrom: null,
    live: null,
    dependsOn: [],
  }
}

/** What a run of kind `aggregation` is to do. */
export const aggregationRunSchema = z.object({
  aggregation: aggregationSchema,
  range: rangeSchema,
  /**
   * `request` defines the aggregation, and `refresh` runs the stored one; both chain the flow on every group.
   * `dependency` and `live` chain it only where a result changed.
   */
  cause: z.enum(['request', 'refresh', 'dependency', 'live']),
  /** Turns following changes on or off; absent leaves it as it is. */
  live: z.boolean().optional(),
  /** Compute only the groups that are the run's targets, each in its own range. */
  selective: z.boolean().optional(),
})

export type AggregationRun = z.infer<typeof aggregationRunSchema>

/** Refuses channels that do not exist, or whose aggregate would be a wrong number. */
export function checkChannels(channels: readonly string[], classifiers: Map<string, Classifier>, place: string): void {
  for (const channel of channels) {
    const classifier = classifiers.get(channel)
    if (channel === DATASOURCE_COUNT)
      throw new Refusal(`${place}: ${channel} is written by every aggregation; leave it out`)
    if (!classifier)
      throw new Refusal(`${place}: channel "${channel}" does not exist; create it with PUT /v1/channels/{id}`)
    if (classifier.kind === 'register' && (classifier.aggregation === 'sum' || classifier.aggregation === 'mean')) {
      throw new Refusal(
        `${place}: channel "${channel}" is a register, and the ${classifier.aggregation} of registers jumps whenever a ` +
          'member joins, leaves or misses a reading. Turn it into consumption with the rule register_to_intervals, ' +
          'and aggregate that channel.',
      )
    }
  }
}

/** The part of the requested range in which the filter applies. */
export function effectiveRange({ aggregation, range }: Pick<AggregationRun, 'aggregation' | 'range'>): TimeRange {
  return { start: Math.max(range.start, aggregation.validFrom ?? 0), end: range.end }
}
