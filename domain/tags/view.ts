import { z } from 'zod'

/** A tag version as the API shows it. */
export const tagViewSchema = z
  .object({
    tag: z.string(),
    validFrom: z.string().nullable().describe('Null means since always'),
    removed: z.boolean(),
    properties: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])),
    description: z.string().optional(),
    version: z.string().optional().describe('When it was recorded'),
    createdBy: z.string().optional(),
    superseded: z.boolean().optional(),
    readOnly: z.boolean().optional(),
  })
  .meta({ id: 'TagVersion' })

export type TagView = z.infer<typeof tagViewSchema>
