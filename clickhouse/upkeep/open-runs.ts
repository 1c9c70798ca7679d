import { z } from 'zod'
import type { Run } from '../../domain/runs/run.ts'
import type { Database } from '../connection/database.ts'

type RunKey = Pick<Run, 'namespace' | 'id'>

/** The open runs of all namespaces that have no parent. */
export function listOpenRuns(db: Database, after: RunKey, limit: number): Promise<RunKey[]> {
  return db.rows(
    z.object({ namespace: z.string(), id: z.string() }),
    `SELECT namespace, id FROM runs WHERE parent_id = '' AND (namespace, id) > ({namespace:String}, {id:String})
     GROUP BY namespace, id HAVING argMax(status, revision) IN ('scheduled', 'running')
     ORDER BY namespace, id LIMIT {limit:UInt32}`,
    { limit, ...after },
  )
}
