import type { Aggregation } from '../../domain/aggregation/aggregation.ts'
import { Grouping } from '../../domain/aggregation/grouping.ts'
import { Refusal } from '../../domain/errors.ts'
import { AGGREGATIONS } from '../../domain/kinds.ts'
import type { Database } from '../connection/database.ts'
import { scanDatasources } from '../datasources/scan.ts'
import { listDefinitions } from '../definitions/definitions.ts'

const MAX_DEPENDENCIES = 1000

/** The aggregations that write a member of `aggregation`. */
async function directDependencies(db: Database, namespace: string, aggregation: Aggregation): Promise<Aggregation[]> {
  const grouping = new Grouping(aggregation)
  // A virtual datasource is a member only by a tag of its own, and mostly none has one.
  const tagged = await db.bytes(
    `SELECT 1 FROM tags WHERE namespace = {namespace:String} AND tag IN {names:Array(String)}
       AND datasource IN (SELECT id FROM datasources WHERE namespace = {namespace:String} AND aggregation != '') LIMIT 1`,
    { namespace, names: grouping.tags },
  )
  if (tagged.length === 0) return []
  const ids = new Set<string>()
  for await (const page of scanDatasources(db, {
    namespace,
    virtualOnly: true,
    names: grouping.tags,
    terms: grouping.terms(),
  })) {
    for (const { datasource, tags } of page) {
      if (datasource.virtual && grouping.membershipsOf(datasource, tags).length > 0)
        ids.add(datasource.virtual.aggregationId)
    }
  }
  return (await listDefinitions(db, AGGREGATIONS, { namespace, ids })).map(({ body }) => body)
}

/** All aggregations that `root` is made from, each after those that it is made from. Refuses a cycle. */
export async function orderDependencies(db: Database, namespace: string, root: Aggregation): Promise<Aggregation[]> {
  const ordered = new Map<string, Aggregation>()
  const visit = async (aggregation: Aggregation, path: readonly Aggregation[]): Promise<void> => {
    for (const member of await directDependencies(db, namespace, aggregation)) {
      const repeated = path.findIndex(({ template }) => template === member.template)
      if (repeated >= 0) {
        const names = [...path.slice(repeated), member].map(({ template }) => `"${template}"`).join(' contains ')
        throw new Refusal(`the virtual datasources form a cycle: ${names}; change a filter or a tag`, { status: 409 })
      }
      if (ordered.has(member.id)) continue
      await visit(member, [...path, member])
      ordered.set(member.id, member)
      if (ordered.size > MAX_DEPENDENCIES) {
        throw new Refusal(
          `"${root.template}" is made from more than ${MAX_DEPENDENCIES} aggregations; use group_by for them`,
        )
      }
    }
  }
  await visit(root, [root])
  return [...ordered.values()]
}
