import { z } from 'zod'
import { tagViewSchema } from '../../domain/tags/view.ts'

export const datasourceSchema = z.object({
  id: z.string(),
  name: z.string(),
  description: z.string(),
  timezone: z.string(),
  classifier: z.string(),
  virtual: z.boolean(),
  filter: z.string().optional(),
  channels: z.array(z.string()).default([]),
  tags: z.array(tagViewSchema),
})

export type Tag = z.infer<typeof tagViewSchema>
export type Datasource = z.infer<typeof datasourceSchema>
