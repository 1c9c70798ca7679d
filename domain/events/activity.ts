import { z } from 'zod'

/** What a rule has done since it was created. */
const activitySchema = z.object({
  executions: z.number().default(0),
  errors: z.number().default(0),
  lastError: z.string().nullable().default(null),
  lastExecution: z.number().nullable().default(null),
  /** Why the version in force could not start. */
  startError: z.string().nullable().default(null),
})

export type Activity = z.infer<typeof activitySchema>

export const parseActivity = (text = '{}'): Activity => activitySchema.parse(JSON.parse(text))
