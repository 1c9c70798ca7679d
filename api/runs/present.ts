import { z } from 'zod'
import { countOutcomes } from '../../clickhouse/flows/outcomes.ts'
import { listRuns } from '../../clickhouse/runs/runs.ts'
import { countTargets } from '../../clickhouse/runs/targets.ts'
import { hasEnded, type Run } from '../../domain/runs/run.ts'
import { runSummarySchema } from '../../domain/runs/summary.ts'
import { workflowIdOf } from '../../domain/runs/workflow-options.ts'
import { formatInstant, formatInstantOrNull, formatVersion } from '../../domain/time/instants.ts'
import type { ApiServices } from '../services.ts'

const CHILDREN_SHOWN = 100

export const runViewSchema = z
  .object({
    ...runSummarySchema.shape,
    progress: z.object({ done: z.number(), total: z.number() }).describe('Datasources of a flow, bytes of a file'),
    result: z.record(z.string(), z.unknown()).nullable(),
    children: z.array(runSummarySchema).describe(`The newest ${CHILDREN_SHOWN}; list all with GET /v1/runs?parentId=`),
  })
  .meta({ id: 'Run' })

export type RunView = z.infer<typeof runViewSchema>

export function summarizeRun({ temporal, temporalUiUrl }: ApiServices, run: Run): z.infer<typeof runSummarySchema> {
  const { id, kind, status, summary, flowId, parentId, depth, countdown, error, createdBy } = run
  const page = `namespaces/${encodeURIComponent(temporal.options.namespace)}/workflows/${encodeURIComponent(workflowIdOf(run))}`
  return {
    ...{ id, kind, status, summary, flowId, datasourceId: run.datasource, parentId, depth },
    ...{ countdown, error, createdBy },
    createdAt: formatInstant(run.createdAt),
    startedAt:
      run.version > 0 ? formatVersion(run.version) : status === 'running' ? formatInstant(run.createdAt) : null,
    endedAt: formatInstantOrNull(run.endedAt),
    temporalUrl: temporalUiUrl ? `${temporalUiUrl.replace(/\/$/, '')}/${page}` : null,
  }
}

async function progressOf({ db }: ApiServices, run: Run): Promise<RunView['progress']> {
  if (run.kind !== 'flow') return run.progress ?? { done: Number(hasEnded(run.status)), total: 1 }
  const total = run.result?.datasources
  if (typeof total === 'number') return { done: total, total }
  const [counts, targets] = await Promise.all([countOutcomes(db, run), countTargets(db, run)])
  return { done: Object.values(counts).reduce((sum, count) => sum + count, 0), total: targets }
}

export async function presentRun(services: ApiServices, run: Run): Promise<RunView> {
  const childless = hasEnded(run.status) && !run.result?.children
  const [progress, children] = await Promise.all([
    progressOf(services, run),
    childless ? [] : listRuns(services.db, { namespace: run.namespace, parentId: run.id, limit: CHILDREN_SHOWN }),
  ])
  const shown = children.reverse().map((child) => summarizeRun(services, child))
  return { ...summarizeRun(services, run), progress, result: run.result, children: shown }
}
