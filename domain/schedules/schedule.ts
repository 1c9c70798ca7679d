import { z } from 'zod'
import { aggregationRequestSchema } from '../aggregation/request.ts'
import { flowRequestSchema } from '../flows/requests.ts'
import { idSchema } from '../ids.ts'
import { pollRequestSchema } from '../messages/requests.ts'
import { timezoneSchema } from '../time/schemas.ts'
import { cronSchema } from './cron.ts'
import { windowSchema } from './window.ts'

const timing = {
  cron: cronSchema,
  timezone: timezoneSchema.optional().describe('Of cron and window; UTC if absent'),
  window: windowSchema.optional(),
  overlap: z
    .enum(['skip', 'queue', 'allow'])
    .optional()
    .describe(
      'For a tick while the last run is open: queue with a window, whose data would be left out, and else skip',
    ),
  paused: z.boolean().optional().describe('Absent leaves it as it is'),
  description: z.string().max(4096).optional(),
}

export const scheduleSchema = z
  .discriminatedUnion('trigger', [
    z.strictObject({
      ...timing,
      trigger: z.literal('flow'),
      properties: flowRequestSchema.safeExtend({ flow_id: idSchema }),
    }),
    z.strictObject({
      ...timing,
      trigger: z.literal('vds_aggregation_ingest'),
      properties: aggregationRequestSchema.omit({ dryRun: true }),
    }),
    z.strictObject({ ...timing, trigger: z.literal('message_poll'), properties: pollRequestSchema }),
  ])
  .refine(({ window, properties }) => !window || !('startDatetime' in properties || 'endDatetime' in properties), {
    path: ['window'],
    error: 'replaces startDatetime and endDatetime; leave those out of properties',
  })

export type Schedule = z.infer<typeof scheduleSchema>

/** The `createdBy` of the runs that a schedule starts. */
export const authorOf = (scheduleId: string): string => `schedule:${scheduleId}`

export const MAX_BACKFILL_TICKS = 2000

/** What a run of kind `backfill` is to do. */
export const backfillRunSchema = z.object({ scheduleId: z.string(), times: z.array(z.number()) })
