import type { Database } from '../../clickhouse/connection/database.ts'
import { getRun } from '../../clickhouse/runs/runs.ts'
import { RecentlyUsed } from '../../domain/recently-used.ts'
import type { Run, RunRef } from '../../domain/runs/run.ts'
import { workflowIdOf } from '../../domain/runs/workflow-options.ts'

const RUNS_KEPT = 500

/** Gives activities their run. Its request never changes, so it is read once; its version is the workflow's. */
export class BegunRuns {
  readonly #db: Database
  readonly #kept = new RecentlyUsed<string, Run>(RUNS_KEPT)

  constructor(db: Database) {
    this.#db = db
  }

  /** `ref` must be the one that `carryOut` hands to its work. */
  async get(ref: RunRef): Promise<Run> {
    if (!ref.version) throw new Error(`The run ${ref.id} has not begun`)
    const run = this.#kept.get(workflowIdOf(ref)) ?? this.keep(await getRun(this.#db, ref))
    return { ...run, status: 'running', version: ref.version, result: null }
  }

  keep(run: Run): Run {
    return this.#kept.set(workflowIdOf(run), run)
  }
}
