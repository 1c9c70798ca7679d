import { z } from 'zod'
import type { Datasource } from '../../domain/datasources/datasource.ts'
import { FILTER_TAG } from '../../domain/tags/schemas.ts'
import { activeVersions, type TagVersion } from '../../domain/tags/versions.ts'
import { tagViewSchema } from '../../domain/tags/view.ts'
import { formatInstant, formatVersion } from '../../domain/time/instants.ts'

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
type TagView = z.infer<typeof tagViewSchema>

const timeOrNull = (instant: number | null): string | null => (instant === null ? null : formatInstant(instant))

function presentTag({ validFrom, version, description, ...same }: TagVersion): TagView {
  return {
    ...same,
    validFrom: timeOrNull(validFrom),
    ...(description && { description }),
    version: formatVersion(version),
  }
}

function standing(tags: readonly TagVersion[]): TagVersion[] {
  const names = [...new Set(tags.map(({ tag }) => tag))].sort()
  return names.flatMap((name) => activeVersions(tags.filter(({ tag }) => tag === name)))
}

function filterTag({ virtual }: Datasource): TagView[] {
  if (!virtual) return []
  const properties = { [FILTER_TAG.property]: virtual.filter }
  return [{ tag: FILTER_TAG.tag, validFrom: timeOrNull(virtual.validFrom), removed: false, properties, readOnly: true }]
}

/** Every version in the order recorded, each saying whether a later one has superseded it. */
export function presentTagHistory(datasource: Datasource, tags: readonly TagVersion[]): TagView[] {
  const active = new Set(standing(tags))
  return [...filterTag(datasource), ...tags.map((tag) => ({ ...presentTag(tag), superseded: !active.has(tag) }))]
}

export function presentDatasource(datasource: Datasource, tags: readonly TagVersion[]): DatasourceView {
  const { virtual, deleted: _, ...fields } = datasource
  return {
    ...fields,
    virtual: virtual !== null,
    ...(virtual && {
      filter: virtual.filter,
      validFrom: timeOrNull(virtual.validFrom),
      channels: virtual.channels,
      aggregationId: virtual.aggregationId,
    }),
    tags: [...filterTag(datasource), ...standing(tags).map(presentTag)],
  }
}
