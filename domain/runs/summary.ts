import { z } from 'zod'
import { runStatusSchema } from './run.ts'

/** A run as the API lists it. */
export const runSummarySchema = z
  .object({
    id: z.string(),
    kind: z.string(),
    status: runStatusSchema,
    summary: z.string(),
    flowId: z.string().nullable(),
    datasourceId: z.string().nullable(),
    parentId: z.string().nullable(),
    depth: z.number().describe('How many runs led to this one'),
    countdown: z.number(),
    error: z.string().nullable(),
    createdBy: z.string(),
    createdAt: z.string(),
    startedAt: z.string().nullable(),
    endedAt: z.string().nullable(),
    temporalUrl: z.string().nullable(),
  })
  .meta({ id: 'RunSummary' })
