import { z } from 'zod'
import { bucketSchema, timeSchema, timezoneSchema } from '../time/schemas.ts'

export const exportFormatSchema = z.enum(['csv', 'json', 'parquet'])

/** What to export. Each field is a query parameter and a flag. */
export const exportQuerySchema = z.object({
  datasource: z.string().optional().describe('Datasource ids, separated by commas (default: all)'),
  filter: z.string().optional().describe('A tag filter that a datasource matches at some time in the range'),
  channel: z.string().optional().describe('Channels, separated by commas (default: all)'),
  start: timeSchema.optional().describe('The first time to include'),
  end: timeSchema.optional().describe('The first time to leave out'),
  asOf: timeSchema.optional().describe('Export what was stored at this time'),
  timezone: timezoneSchema
    .optional()
    .describe("The zone of times and buckets (default: UTC, and each datasource's own for buckets)"),
  bucket: bucketSchema.optional().describe('Aggregate into local calendar buckets, such as PT1H, P1D or P1M'),
  format: exportFormatSchema.optional().describe('csv (the default), json or parquet'),
})

export type ExportQuery = z.infer<typeof exportQuerySchema>
