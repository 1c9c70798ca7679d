import { type Filter, requiredTerms, tagsOf } from '../../domain/tags/filter.ts'
import { FILTER_TAG } from '../../domain/tags/schemas.ts'
import { activeRanges } from '../../domain/tags/timeline.ts'
import type { TagChange } from '../../domain/tags/versions.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { intersect } from '../../domain/time/ranges.ts'
import type { Database } from '../connection/database.ts'
import { type ScanQuery, scanDatasources, type TaggedDatasource } from './scan.ts'

export interface SearchQuery extends Omit<ScanQuery, 'terms'> {
  filter?: Filter | undefined
  /** The filter must match at some time in this range. */
  range: TimeRange
}

function withFilterTag({ datasource: { virtual }, tags }: TaggedDatasource): TagChange[] {
  if (!virtual || tags.some(({ tag }) => tag === FILTER_TAG.tag)) return tags
  return [
    ...tags,
    { tag: FILTER_TAG.tag, validFrom: null, removed: false, properties: { [FILTER_TAG.property]: virtual.filter } },
  ]
}

/** The datasources that match, in order of id, a page at a time. A page may be empty. */
export async function* searchDatasources(
  db: Database,
  { filter, range, ...query }: SearchQuery,
): AsyncIterable<TaggedDatasource[]> {
  // The filter of a virtual datasource shows as a tag, but is not in the index of tags.
  const terms = filter && !tagsOf(filter).includes(FILTER_TAG.tag) ? requiredTerms(filter) : []
  for await (const page of scanDatasources(db, { ...query, terms })) {
    yield filter
      ? page.filter((each) => intersect(activeRanges(filter, withFilterTag(each)), [range]).length > 0)
      : page
  }
}
