import type { Database } from '../../clickhouse/connection/database.ts'
import { loadTags } from '../../clickhouse/datasources/tags.ts'
import { annotationRow } from '../../clickhouse/readings/annotations.ts'
import { displaceStored } from '../../clickhouse/readings/displace.ts'
import { auditRow } from '../../clickhouse/runs/audit.ts'
import type { ChangeSet } from '../../clickhouse/writes/change-set.ts'
import { isFinalRefusal } from '../../domain/errors.ts'
import type { FlowEffects, FlowEnding, FlowOutcome } from '../../domain/flows/execution.ts'
import { addTallies, type Tally } from '../../domain/flows/tally.ts'
import { liesOn } from '../../domain/readings/overlaps.ts'
import type { SeriesReadings } from '../../domain/readings/readings.ts'
import type { RunFields } from '../../domain/runs/run.ts'
import { changesToRecord } from '../../domain/tags/versions.ts'
import { ChildRuns, changesOf } from '../runs/child-runs.ts'
import { EffectChecker } from './check-effects.ts'
import type { LoadedBatch } from './load-batch.ts'
import { previewOf } from './preview.ts'

/** Of the example in a tally, which passes through the workflow. */
const MESSAGE_LENGTH = 4000

interface Accepted {
  datasource: string
  /** The channels that the flow was given. */
  loaded: string[]
  effects: FlowEffects
  requested: RunFields[]
}

/** Turns the outcomes of one batch into writes: all of a datasource's effects, or none of them. */
export class OutcomeRecorder {
  readonly changes: ChangeSet
  readonly children: ChildRuns
  tally: Tally = {}
  readonly #db: Database
  readonly #batch: LoadedBatch
  readonly #checker: EffectChecker

  constructor(db: Database, batch: LoadedBatch) {
    this.#db = db
    this.#batch = batch
    this.#checker = new EffectChecker(db, batch)
    this.changes = changesOf(batch.run)
    this.children = new ChildRuns(batch.run, this.changes)
  }

  fail(datasource: string, message: string): void {
    this.#end(datasource, { status: 'failed', message, logs: [], metadata: {} })
  }

  async record(outcomes: readonly (FlowOutcome & Pick<Accepted, 'datasource' | 'loaded'>)[]): Promise<void> {
    const accepted: Accepted[] = []
    for (const { datasource, loaded, effects, ...ending } of outcomes) {
      if (ending.status === 'failed' || ending.status === 'cancelled') {
        this.#end(datasource, ending)
        continue
      }
      try {
        const requested = await this.#checker.check(effects)
        const { dryRun } = this.#batch.request
        this.#end(datasource, ending, dryRun ? JSON.stringify(previewOf(effects)) : '')
        if (!dryRun) accepted.push({ datasource, loaded, effects, requested })
      } catch (error) {
        if (!isFinalRefusal(error)) throw error
        this.#end(datasource, { ...ending, status: 'failed', message: error.message })
      }
    }
    await this.#keep(accepted)
  }

  async #keep(accepted: readonly Accepted[]): Promise<void> {
    const { scope, run, request } = this.#batch
    const tagged = accepted.flatMap(({ effects }) => effects.tags)
    const series = accepted.flatMap(({ effects }) => effects.readings)
    const stored = new Map(this.#batch.targets.map((target) => [target.datasource.id, target.stored]))
    const fitsIn = ({ datasource, channel, readings }: SeriesReadings): boolean =>
      stored.get(datasource)?.every(({ id, grid }) => id !== channel || (grid && liesOn(readings, grid))) ?? false
    const fitting = new Set(series.filter(fitsIn))
    const [writes, recorded] = await Promise.all([
      displaceStored(this.#db, { ...scope, writes: series.filter((each) => !fitting.has(each)) }),
      loadTags(this.#db, { ...scope, datasources: tagged.map(({ datasource }) => datasource) }),
    ])
    for (const write of [...fitting, ...writes]) this.changes.addReadings(write, 'flow')
    for (const { datasource, changes } of tagged) {
      this.changes.addTags(datasource, changesToRecord(recorded.get(datasource) ?? [], changes), 'system')
    }
    for (const { datasource: origin, loaded, effects, requested } of accepted) {
      for (const [position, write] of effects.annotations.entries()) {
        const row = annotationRow(write, { flow: request.flowId, origin, position })
        this.changes.addRow('annotations', { ...row, version: run.version })
      }
      for (const { flowId, datasource, range, countdown, flowProperties, results = '' } of effects.chainedFlows) {
        const written = effects.readings
          .filter((series) => series.datasource === datasource)
          .map(({ channel }) => channel)
        const channels = [...new Set([...(datasource === origin ? loaded : []), ...written])]
        this.children.chainFlow(flowId, { datasource, range, channels, results, properties: flowProperties }, countdown)
      }
      for (const fields of requested) this.children.request(fields)
    }
  }

  #end(datasource: string, { status, message = '', logs, metadata }: FlowEnding, preview = ''): void {
    const { run, request } = this.#batch
    const { version } = run
    this.tally = addTallies(this.tally, {
      [status]: { count: 1, datasource, message: message.slice(0, MESSAGE_LENGTH) },
    })
    this.changes.addRow('flow_outcomes', {
      run: run.id,
      datasource,
      flow: request.flowId,
      version,
      status,
      message,
      metadata,
      preview,
    })
    const events = logs.map(({ level, rule, message }) => ({
      source: 'rule',
      actor: rule,
      level: String(level),
      message,
    }))
    if (status !== 'succeeded') {
      events.push({
        source: 'flow',
        actor: request.flowId,
        level: status === 'failed' ? 'error' : 'info',
        message: `${status}: ${message}`,
      })
    }
    for (const [position, event] of events.entries()) {
      this.changes.addRow('audit_events', auditRow({ ...event, version, runId: run.id, datasource, position }))
    }
  }
}
