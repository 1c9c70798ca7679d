import { z } from 'zod'

export const tagSchema = z.object({
  tag: z.string(),
  validFrom: z.string().nullable(),
  removed: z.boolean(),
  properties: z.record(z.string(), z.unknown()),
  version: z.string().optional(),
  createdBy: z.string().optional(),
  superseded: z.boolean().optional(),
  readOnly: z.boolean().optional(),
})

export const datasourceSchema = z.object({
  id: z.string(),
  name: z.string(),
  description: z.string(),
  timezone: z.string(),
  classifier: z.string(),
  virtual: z.boolean(),
  filter: z.string().optional(),
  channels: z.array(z.string()).default([]),
  tags: z.array(tagSchema),
})

export type Tag = z.infer<typeof tagSchema>
export type Datasource = z.infer<typeof datasourceSchema>
