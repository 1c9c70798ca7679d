import { z } from 'zod'
import { Refusal } from '../errors.ts'
import { idSchema } from '../ids.ts'
import { parseInstant } from '../time/instants.ts'
import { timeSchema } from '../time/schemas.ts'
import type { Zone } from '../time/zones.ts'
import type { TagChange } from './versions.ts'

const exactNumber = z
  .number()
  .refine((value) => Math.abs(value) <= Number.MAX_SAFE_INTEGER, 'has too many digits for a number; send it as text')

export const scalarSchema = z.union([z.string().max(4096), exactNumber, z.boolean()], {
  error: 'must be text, a number or a boolean',
})

export const tagSchema = z.strictObject({
  tag: idSchema,
  validFrom: timeSchema.nullish().describe('Absent means since always'),
  removed: z.boolean().optional(),
  properties: z.record(idSchema, scalarSchema).optional(),
  description: z.string().max(4096).optional(),
})

export const tagListSchema = z.array(tagSchema).max(10_000)

export type TagInput = z.infer<typeof tagSchema>

export function toTagChanges(tags: readonly TagInput[], zone: Zone, place = 'tags'): TagChange[] {
  return tags.map(({ tag, validFrom, removed = false, properties = {}, description }, index) => ({
    tag,
    validFrom: validFrom ? parseInstant(validFrom, zone, `${place}[${index}].validFrom`) : null,
    removed,
    properties,
    description,
  }))
}

/** The read-only tag under which a virtual datasource shows its filter. */
export const FILTER_TAG = { tag: 'group', property: 'filter' } as const

export function refuseFilterTag(datasource: string, changes: readonly TagChange[]): void {
  if (changes.some(({ tag, properties }) => tag === FILTER_TAG.tag && Object.hasOwn(properties, FILTER_TAG.property))) {
    throw new Refusal(
      `datasource "${datasource}": the tag group.filter is read-only; set "filter" with PUT /v1/datasources/{id}`,
    )
  }
}
