import type { StageRef } from '../../clickhouse/writes/stage.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import type { WorkerContext } from '../context.ts'
import { parseFile } from './parse-file.ts'

export interface IngestionSteps {
  parseFile(run: RunRef): Promise<StageRef>
}

export function ingestionSteps(context: WorkerContext): IngestionSteps {
  return { parseFile: async (run) => parseFile(context, await context.runs.get(run)) }
}
