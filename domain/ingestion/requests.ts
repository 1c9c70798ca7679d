import { z } from 'zod'
import { readOptionsSchema } from './options.ts'

/** What a run of kind `ingestion` is to do. */
export const ingestionRunSchema = z.object({
  fileId: z.string(),
  transformationId: z.string().optional(),
  options: readOptionsSchema,
})

export type IngestionRun = z.infer<typeof ingestionRunSchema>
