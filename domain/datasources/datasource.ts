import { z } from 'zod'
import { idSchema } from '../ids.ts'
import { tagListSchema } from '../tags/schemas.ts'
import { timeSchema, timezoneSchema } from '../time/schemas.ts'

/** What makes a datasource virtual. */
export const virtualSchema = z.object({
  /** The aggregation that writes it. */
  aggregationId: z.string(),
  template: z.string(),
  /** Matches exactly its members; for a group, the aggregation's filter narrowed to `groupValues`. */
  filter: z.string(),
  /** Points before this time are neither computed nor replaced. */
  validFrom: z.number().nullable(),
  groupValues: z.array(z.string()),
  channels: z.array(z.string()),
  /** By channel: the nominal interval length of the stored result, and whether finer members were brought to it. */
  resolutions: z.array(z.object({ channel: z.string(), length: z.number(), mixed: z.boolean() })),
})

export type Virtual = z.infer<typeof virtualSchema>

export interface Datasource {
  id: string
  name: string
  description: string
  timezone: string
  classifier: string
  virtual: Virtual | null
  deleted: boolean
}

export function newDatasource(id: string, timezone = 'UTC'): Datasource {
  return { id, name: id, description: '', timezone, classifier: '', virtual: null, deleted: false }
}

export const datasourceInputSchema = z.strictObject({
  name: z.string().max(256).optional(),
  description: z.string().max(4096).optional(),
  timezone: timezoneSchema.optional(),
  classifier: z.string().max(256).optional(),
  tags: tagListSchema.optional(),
  filter: z.string().optional().describe('Makes the datasource virtual: the sum of those that match'),
  channels: z.array(idSchema).max(100).optional().describe('The channels that a virtual datasource aggregates'),
  validFrom: timeSchema.nullish().describe('From when `filter` applies; earlier points are left as they are'),
})

export type DatasourceInput = z.infer<typeof datasourceInputSchema>
