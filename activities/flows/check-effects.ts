import type { Database } from '../../clickhouse/connection/database.ts'
import { findDefinition } from '../../clickhouse/definitions/definitions.ts'
import { assertStorable } from '../../clickhouse/readings/encode-blocks.ts'
import { messageOf, Refusal } from '../../domain/errors.ts'
import type { FlowEffects, RequestedRun } from '../../domain/flows/execution.ts'
import { flowPropertiesSchema } from '../../domain/flows/requests.ts'
import { FLOWS } from '../../domain/kinds.ts'
import { firstOverlap } from '../../domain/readings/overlaps.ts'
import { REMOVED, type SeriesReadings } from '../../domain/readings/readings.ts'
import { MAX_CHAIN_DEPTH, type RunFields } from '../../domain/runs/run.ts'
import { refuseFilterTag } from '../../domain/tags/schemas.ts'
import { formatInstant } from '../../domain/time/instants.ts'
import { countdownSchema } from '../../domain/time/schemas.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import type { LoadedBatch } from './load-batch.ts'
import { resolveRequestedRun } from './requested-runs.ts'

function checkReadings(series: SeriesReadings): void {
  const { times, values, qualities, texts } = series.readings
  const refuse = (index: number, reason: string): never => {
    const time = formatInstant(times[index] ?? 0)
    throw new Refusal(
      `cannot store channel "${series.channel}" of "${series.datasource}": the reading at ${time} ${reason}`,
    )
  }
  try {
    assertStorable(series)
  } catch (error) {
    throw new Refusal(messageOf(error))
  }
  for (let index = 0; index < values.length; index++) {
    const quality = qualities[index] ?? 0
    if (quality > REMOVED) refuse(index, 'has no known quality')
    if (!Number.isFinite(values[index]) && quality !== REMOVED && !texts) refuse(index, 'is not a finite number')
  }
  const overlap = firstOverlap(series.readings)
  if (overlap !== undefined) refuse(overlap, 'starts before the one ahead of it has ended')
}

/** Checks what comes out of the sandbox against the store, asking about each thing once per batch. */
export class EffectChecker {
  readonly #db: Database
  readonly #batch: LoadedBatch
  readonly #flows = new Set<string>()
  readonly #requests = new Map<string, RunFields>()

  constructor(db: Database, batch: LoadedBatch) {
    this.#db = db
    this.#batch = batch
  }

  /** Refuses effects that cannot all be kept. Returns the runs that they request. */
  async check(effects: FlowEffects): Promise<RunFields[]> {
    const { run, setting } = this.#batch
    for (const { channel } of [...effects.readings, ...effects.annotations.filter(({ name }) => name !== '')]) {
      if (Object.hasOwn(setting.classifiers, channel)) continue
      throw new Refusal(`channel "${channel}" does not exist; create it with PUT /v1/channels/{id}`)
    }
    for (const series of effects.readings) checkReadings(series)
    for (const { datasource, changes } of effects.tags) refuseFilterTag(datasource, changes)
    if (run.depth >= MAX_CHAIN_DEPTH && effects.chainedFlows.length + effects.requestedRuns.length > 0) {
      throw new Refusal(`the chain of runs has reached the depth limit of ${MAX_CHAIN_DEPTH}; look for a loop`)
    }
    for (const { flowId, countdown, flowProperties } of effects.chainedFlows) {
      parseOrRefuse(countdownSchema, countdown, 'countdown')
      parseOrRefuse(flowPropertiesSchema, flowProperties, 'flowProperties')
      await this.#checkFlow(flowId)
    }
    const requested: RunFields[] = []
    for (const request of effects.requestedRuns) requested.push(await this.#resolve(request))
    return requested
  }

  async #checkFlow(id: string): Promise<void> {
    if (this.#flows.has(id)) return
    if (!(await findDefinition(this.#db, FLOWS, { ...this.#batch.scope, id }))) {
      throw new Refusal(`cannot chain flow "${id}": it does not exist`)
    }
    this.#flows.add(id)
  }

  async #resolve(request: RequestedRun): Promise<RunFields> {
    const key = JSON.stringify(request)
    const fields = this.#requests.get(key) ?? (await resolveRequestedRun(this.#db, this.#batch.run.namespace, request))
    this.#requests.set(key, fields)
    return fields
  }
}
