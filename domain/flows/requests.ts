import { z } from 'zod'
import { idSchema } from '../ids.ts'
import { countdownSchema, timeSchema } from '../time/schemas.ts'

const MAX_PROPERTIES_BYTES = 65_536

export const flowPropertiesSchema = z
  .record(z.string(), z.unknown())
  .refine((value) => JSON.stringify(value).length <= MAX_PROPERTIES_BYTES, 'must be at most 64 KiB as JSON')

export const flowRequestSchema = z
  .strictObject({
    datasourceIds: z.array(idSchema).min(1).max(100_000).optional(),
    filter: z.string().optional().describe('Selects the datasources that match at any time in the range'),
    startDatetime: timeSchema.optional(),
    endDatetime: timeSchema.optional(),
    countdown: countdownSchema.optional(),
    flowProperties: flowPropertiesSchema.optional(),
    dryRun: z.boolean().optional().describe('Store nothing; the outcomes show what the flow would store'),
  })
  .refine(
    ({ datasourceIds, filter }) => (datasourceIds === undefined) !== (filter === undefined),
    'give either datasourceIds or filter',
  )

export type FlowRequest = z.infer<typeof flowRequestSchema>

/** What a flow run keeps of its request. Its datasources are a table of their own, since they grow with the fleet. */
export const flowRunSchema = z.object({
  flowId: z.string(),
  filter: z.string().optional(),
  startDatetime: z.string().optional(),
  endDatetime: z.string().optional(),
  /** Given when one datasource was asked for. That is then the run's own `datasource`, and needs no table. */
  range: z.object({ start: z.number(), end: z.number() }).optional(),
  flowProperties: z.record(z.string(), z.unknown()).optional(),
  /** Compute and report, but store nothing. */
  dryRun: z.boolean().optional(),
})

export type FlowRun = z.infer<typeof flowRunSchema>
