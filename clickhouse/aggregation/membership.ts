import { Grouping, groupKey } from '../../domain/aggregation/grouping.ts'
import type { Datasource, Virtual } from '../../domain/datasources/datasource.ts'
import { Refusal } from '../../domain/errors.ts'
import { AGGREGATIONS } from '../../domain/kinds.ts'
import { END_OF_TIME, type TimeRange } from '../../domain/time/instants.ts'
import { intersect } from '../../domain/time/ranges.ts'
import type { Database } from '../connection/database.ts'
import { scanDatasources } from '../datasources/scan.ts'
import { findDefinition, type Scope } from '../definitions/definitions.ts'

export interface Member {
  id: string
  ranges: TimeRange[]
}

export function requireVirtual({ id, virtual }: Datasource): Virtual {
  if (!virtual) throw new Refusal(`datasource "${id}" is physical, so it has no members`, { status: 409 })
  return virtual
}

/** The members of one virtual datasource in order of id, a page at a time, each with the ranges in which it is one. */
export async function* findMembers(
  db: Database,
  query: Scope & { datasource: Datasource; after?: string | undefined },
): AsyncIterable<Member[]> {
  const { namespace, asOf, datasource, after } = query
  const { aggregationId, template, filter, groupValues, validFrom } = requireVirtual(datasource)
  const grouped =
    groupValues.length > 0 ? await findDefinition(db, AGGREGATIONS, { namespace, asOf, id: aggregationId }) : undefined
  const grouping = new Grouping(grouped?.body ?? { template, filter, groupBy: [] })
  const key = groupKey(grouped ? groupValues : [])
  const valid = [{ start: Math.max(validFrom ?? 0, 0), end: END_OF_TIME }]
  const scan = { namespace, asOf, after, names: grouping.tags, terms: grouping.terms([groupValues]), pageSize: 2000 }
  for await (const page of scanDatasources(db, scan)) {
    yield page.flatMap(({ datasource: member, tags }) => {
      const ranges = intersect(
        grouping.membershipsOf(member, tags).find(({ values }) => groupKey(values) === key)?.ranges ?? [],
        valid,
      )
      return ranges.length > 0 ? [{ id: member.id, ranges }] : []
    })
  }
}
