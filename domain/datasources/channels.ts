import { z } from 'zod'

export const channelKindSchema = z.enum(['interval', 'register', 'gauge'])
export const aggregationMethodSchema = z.enum(['sum', 'mean', 'min', 'max', 'count'])

const classifierInputSchema = z.strictObject({
  unit: z.string().max(64),
  kind: channelKindSchema.optional(),
  aggregation: aggregationMethodSchema.optional(),
  name: z.string().max(256).optional(),
  description: z.string().max(4096).optional(),
})

/** A channel classifier: what a channel means on every datasource of the namespace. */
export const classifierSchema = classifierInputSchema.transform(({ kind = 'interval', aggregation, ...rest }) => ({
  ...rest,
  kind,
  aggregation: aggregation ?? (kind === 'gauge' ? 'mean' : 'sum'),
}))

export type ChannelKind = z.infer<typeof channelKindSchema>
export type AggregationMethod = z.infer<typeof aggregationMethodSchema>
export type Classifier = z.output<typeof classifierSchema>

/** The channel of a virtual datasource that holds its number of members. It exists in every namespace. */
export const DATASOURCE_COUNT = 'DATASOURCE_COUNT'
export const DATASOURCE_COUNT_CLASSIFIER: Classifier = { unit: '', kind: 'gauge', aggregation: 'max' }

/** For a channel that is created by a write that says nothing about it. */
export const UNDESCRIBED_CHANNEL: Classifier = { unit: '', kind: 'gauge', aggregation: 'mean' }
