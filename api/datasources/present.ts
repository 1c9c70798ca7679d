import type { Datasource } from '../../domain/datasources/datasource.ts'
import type { DatasourceView } from '../../domain/datasources/view.ts'
import { FILTER_TAG } from '../../domain/tags/schemas.ts'
import { activeVersionsByTag, type TagVersion } from '../../domain/tags/versions.ts'
import type { TagView } from '../../domain/tags/view.ts'
import { formatInstantOrNull, formatVersion } from '../../domain/time/instants.ts'

function presentTag({ validFrom, version, description, ...same }: TagVersion): TagView {
  return {
    ...same,
    validFrom: formatInstantOrNull(validFrom),
    ...(description && { description }),
    version: formatVersion(version),
  }
}

function standing(tags: readonly TagVersion[]): TagVersion[] {
  return [...activeVersionsByTag(tags).values()].flat()
}

function filterTag({ virtual }: Datasource): TagView[] {
  if (!virtual) return []
  const properties = { [FILTER_TAG.property]: virtual.filter }
  return [
    {
      tag: FILTER_TAG.tag,
      validFrom: formatInstantOrNull(virtual.validFrom),
      removed: false,
      properties,
      readOnly: true,
    },
  ]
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
      validFrom: formatInstantOrNull(virtual.validFrom),
      channels: virtual.channels,
      aggregationId: virtual.aggregationId,
    }),
    tags: [...filterTag(datasource), ...standing(tags).map(presentTag)],
  }
}
