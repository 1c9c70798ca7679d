import { createRequire } from 'node:module'
import { z } from 'zod'

const manifestSchema = z.object({ version: z.string(), description: z.string() })

/** What package.json says of this installation. */
export function readManifest(): z.infer<typeof manifestSchema> {
  return manifestSchema.parse(createRequire(import.meta.url)('meterloom/package.json'))
}
