import type { Database } from '../../clickhouse/connection/database.ts'
import { searchDatasources } from '../../clickhouse/datasources/search.ts'
import { rangeOfFlow } from '../../clickhouse/flows/requests.ts'
import { saveTargets } from '../../clickhouse/runs/targets.ts'
import { flowRunSchema } from '../../domain/flows/requests.ts'
import type { Run } from '../../domain/runs/run.ts'
import { tagsOf } from '../../domain/tags/filter.ts'
import { parseFilter } from '../../domain/tags/parse-filter.ts'

/** Makes the run's targets those that match its filter at some time in its range. */
export async function selectDatasources(db: Database, run: Run): Promise<void> {
  const request = flowRunSchema.parse(run.request)
  const filter = parseFilter(request.filter ?? '')
  const range = rangeOfFlow(request)
  const query = { namespace: run.namespace, asOf: run.version, filter, range, names: tagsOf(filter) }
  for await (const page of searchDatasources(db, query)) {
    await saveTargets(
      db,
      run,
      page.map(({ datasource }) => ({ datasource: datasource.id, range })),
    )
  }
}
