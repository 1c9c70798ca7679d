import { z } from 'zod'
import { tagViewSchema } from '../tags/view.ts'

/** A datasource as the API shows it. */
export const datasourceViewSchema = z.object({
  id: z.string(),
  name: z.string(),
  description: z.string(),
  timezone: z.string(),
  classifier: z.string(),
  virtual: z.boolean(),
  filter: z.string().optional(),
  validFrom: z.string().nullable().optional(),
  channels: z.array(z.string()).optional().describe('The channels that a virtual datasource aggregates'),
  aggregationId: z.string().optional(),
  tags: z.array(tagViewSchema).describe('The versions that still hold, by tag and validFrom'),
})

export type DatasourceView = z.infer<typeof datasourceViewSchema>
