import { createHash } from 'node:crypto'
import { runRow } from '../../clickhouse/runs/runs.ts'
import { type NewTarget, targetRow } from '../../clickhouse/runs/targets.ts'
import { ChangeSet } from '../../clickhouse/writes/change-set.ts'
import type { FlowRun } from '../../domain/flows/requests.ts'
import { childOf, newRun, type Run, type RunFields, runIdOf } from '../../domain/runs/run.ts'

/** The same for the same parts, so that every attempt and batch that asks for one run names the same run. */
export function derivedRunId(kind: string, subject: string, parts: unknown): string {
  return runIdOf(kind, subject, createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16))
}

export function changesOf(run: Run, version = run.version): ChangeSet {
  return new ChangeSet({ namespace: run.namespace, version, author: 'system', depth: run.depth })
}

/** Adds the runs that `parent` starts to a change set, so that they exist only if the rest of it is published. */
export class ChildRuns {
  readonly #parent: Run
  readonly #changes: ChangeSet
  readonly #flows = new Map<string, { run: Run; datasources: Set<string> }>()
  readonly #others = new Map<string, Run>()

  constructor(parent: Run, changes: ChangeSet) {
    this.#parent = parent
    this.#changes = changes
  }

  /** All datasources that chain one flow with one countdown share a run. Chaining it twice on one makes a second. */
  chainFlow(flowId: string, target: NewTarget, countdown = 0): void {
    for (let turn = 0; ; turn++) {
      const key = `${turn}/${countdown}/${flowId}`
      const child = this.#flows.get(key) ?? {
        run: this.#flowRun(flowId, countdown, key),
        datasources: new Set<string>(),
      }
      this.#flows.set(key, child)
      if (child.datasources.has(target.datasource)) continue
      child.datasources.add(target.datasource)
      this.#changes.addRow('run_targets', targetRow(child.run, target))
      return
    }
  }

  /** Equal requests make one run, however many datasources ask. */
  request(fields: RunFields): void {
    const id = derivedRunId(fields.kind, fields.datasource ?? '', [this.#parent.id, fields])
    this.#others.set(id, newRun({ ...childOf(this.#parent), ...fields, id }))
  }

  /** `whole` says that no other batch of the parent adds datasources to these runs. */
  finish({ whole }: { whole: boolean }): void {
    for (const { run, datasources } of this.#flows.values()) {
      const [only] = whole && datasources.size === 1 ? datasources : []
      const summary = only === undefined ? run.summary : `${run.summary} on ${only}`
      this.#changes.addRow('runs', runRow({ ...run, summary, datasource: only ?? null }))
    }
    for (const run of this.#others.values()) this.#changes.addRow('runs', runRow(run))
  }

  #flowRun(flowId: string, countdown: number, key: string): Run {
    const request: FlowRun = { flowId }
    const id = derivedRunId('flow', flowId, [this.#parent.id, key])
    return newRun({ ...childOf(this.#parent), id, kind: 'flow', summary: `Flow ${flowId}`, flowId, countdown, request })
  }
}
