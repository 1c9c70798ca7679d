import { z } from 'zod'
import { datasourceViewSchema } from '../../domain/datasources/view.ts'

export const datasourceSchema = datasourceViewSchema.extend({ channels: z.array(z.string()).default([]) })

export type Datasource = z.infer<typeof datasourceSchema>
