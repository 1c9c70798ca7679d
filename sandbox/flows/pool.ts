import { availableParallelism } from 'node:os'
import { Refusal } from '../../domain/errors.ts'
import type {
  ApplyTarget,
  FlowHost,
  FlowOutcome,
  FlowSetting,
  FlowTarget,
  Preparation,
} from '../../domain/flows/execution.ts'
import type { Scalar } from '../../domain/readings/readings.ts'
import { builtPath } from '../bundles.ts'
import { type Owner, ProcessSlots } from '../process/slots.ts'
import { BatchHost, packChannels } from './answers.ts'
import { type JobEnd, type JobInput, runJobs } from './conversation.ts'
import { locate } from './locate.ts'
import { noEffects, readEnd, toOutcome, toPreparation } from './outcomes.ts'
import { buildTransform, type Program, type TransformRequest } from './program.ts'
import { CHILD_BUNDLE, type ChildRequest, type Load } from './protocol.ts'
import { transformedSchema } from './replies.ts'

export interface SandboxOptions {
  /** How many children may run at once; by default one for each core, up to 8. Small batches get one more. */
  processes?: number | undefined
  /** For all the rules of a flow on one datasource, not counting waits for the store. 30 s by default. */
  ruleTimeoutMs?: number | undefined
  /** 512 by default. */
  memoryMb?: number | undefined
}

export interface Batch<Target> {
  program: Program
  setting: FlowSetting
  targets: readonly Target[]
  host: FlowHost
  signal?: AbortSignal | undefined
}

/** A process is held for one chunk at a time, so one run waits for a chunk of another and no more. */
const CHUNK_TARGETS = 128
const CHUNK_READINGS = 200_000
const SMALL_BATCH_TARGETS = 4

function loadRequest({ steps, modules }: Pick<Program, 'steps' | 'modules'>, setting?: FlowSetting): ChildRequest {
  const load: Load = {
    steps,
    setting,
    modules: modules.map(({ id, exportName, imports }) => ({ id, exportName, imports })),
  }
  return { type: 'load', json: JSON.stringify(load), modules: modules.map(({ id, code }) => ({ id, code })) }
}

function chunksOf<Target>(
  targets: readonly Target[],
  processes: number,
  sizeOf: (target: Target) => number,
): Target[][] {
  // A second process is not worth starting for a handful.
  const most = Math.min(Math.max(Math.ceil(targets.length / processes), 16), CHUNK_TARGETS)
  const chunks: Target[][] = []
  let readings = 0
  for (const target of targets) {
    const last = chunks.at(-1)
    readings += sizeOf(target)
    if (last && last.length < most && readings <= CHUNK_READINGS) last.push(target)
    else {
      chunks.push([target])
      readings = sizeOf(target)
    }
  }
  return chunks
}

/** Runs rules in child processes. A rule's failure is an outcome; only a fault of the host rejects. */
export class RuleSandbox {
  readonly #slots: ProcessSlots
  readonly #limits: { ruleTimeoutMs: number; memoryMb: number }

  constructor({
    processes = Math.min(availableParallelism(), 8),
    ruleTimeoutMs = 30_000,
    memoryMb = 512,
  }: SandboxOptions = {}) {
    this.#slots = new ProcessSlots(processes, { script: builtPath(CHILD_BUNDLE), memoryMb })
    this.#limits = { ruleTimeoutMs, memoryMb }
  }

  /** Runs every `prepareContext`; one preparation for each target, in order. */
  async prepare(batch: Batch<FlowTarget>): Promise<Preparation[]> {
    const prepared = new Map<FlowTarget, Preparation>()
    await this.#runBatch(batch, {
      sizeOf: () => 0,
      inputOf: ({ datasource, range, flowProperties }) => ({
        datasource: datasource.id,
        task: () => ({ kind: 'prepare', target: { datasource, range, flowProperties }, channelData: {} }),
      }),
      async finish(ends) {
        for (const [target, end] of ends) prepared.set(target, toPreparation(end, batch.program.modules))
      },
    })
    return batch.targets.flatMap((target) => prepared.get(target) ?? [])
  }

  /**
   * Runs every `apply`, and hands over the outcomes some at a time as they come, so that few are in memory at once. An
   * outcome includes the logs of its preparation, and a target whose preparation did not succeed ends as that did.
   */
  async apply<Target extends ApplyTarget>(
    batch: Batch<Target>,
    onOutcomes: (outcomes: [Target, FlowOutcome][]) => Promise<void>,
  ): Promise<void> {
    const { steps, modules } = batch.program
    const ready: Target[] = []
    const unprepared: [Target, FlowOutcome][] = []
    for (const target of batch.targets) {
      const { status = 'succeeded', message, logs = [], metadata = {} } = target.preparation ?? {}
      if (status === 'succeeded') ready.push(target)
      else unprepared.push([target, { status, message, logs, metadata, effects: noEffects() }])
    }
    await onOutcomes(unprepared)
    await this.#runBatch(
      { ...batch, targets: ready },
      {
        sizeOf: ({ volume }) => volume,
        inputOf: ({ datasource, range, flowProperties, results, preparation, preparedDatasources, readChannels }) => ({
          datasource: datasource.id,
          task: (writer) => ({
            kind: 'apply',
            target: {
              datasource,
              range,
              flowProperties,
              results,
              preparedDatasources,
              contexts: preparation?.contexts,
            },
            channelData: packChannels(readChannels(), writer),
          }),
        }),
        async finish(ends, host) {
          const outcomes = ends.map(
            async ([target, end]): Promise<[Target, FlowOutcome]> => [
              target,
              await toOutcome(end, { target, host, steps, modules }),
            ],
          )
          await onOutcomes(await Promise.all(outcomes))
        },
      },
    )
  }

  /** What a transform rule makes of each value. If it fails on one, this refuses, naming the line and the value. */
  async transformValues(
    request: TransformRequest & { values: readonly string[]; signal?: AbortSignal },
  ): Promise<(Scalar | null)[]> {
    const { values, signal } = request
    const program = await buildTransform(request)
    const input: JobInput = { datasource: undefined, task: () => ({ kind: 'transform', values }) }
    const [end] = await this.#runChunk([input], loadRequest(program), undefined, signal)
    const read = end && readEnd(end, transformedSchema)
    if (!read || 'ending' in read) throw new Refusal(read?.ending.message ?? 'the rule gave no result', { status: 422 })
    const { reply } = read
    if (reply.status === 'succeeded' && reply.values.length === values.length) return reply.values
    const place = locate(reply.origin ?? { rule: request.rule, stack: '' }, program.modules)
    throw new Refusal(`${place}, on "${values[reply.values.length]?.slice(0, 80)}": ${reply.message}`, { status: 422 })
  }

  close(): Promise<void> {
    return this.#slots.close()
  }

  async #runBatch<Target>(
    { program, setting, targets, host, signal }: Batch<Target>,
    work: {
      sizeOf(target: Target): number
      inputOf(target: Target): JobInput
      finish(ends: [Target, JobEnd][], host: BatchHost): Promise<void>
    },
  ): Promise<void> {
    const load = loadRequest(program, setting)
    const batchHost = new BatchHost(host)
    const failed = new AbortController()
    const either = signal ? AbortSignal.any([signal, failed.signal]) : failed.signal
    const owner = { isSmall: targets.length <= SMALL_BATCH_TARGETS }
    const chunks = chunksOf(targets, this.#slots.size, work.sizeOf).map(async (chunk) => {
      const ends = await this.#runChunk(chunk.map(work.inputOf), load, batchHost, either, owner)
      await work.finish(
        chunk.flatMap((target, at): [Target, JobEnd][] => (ends[at] ? [[target, ends[at]]] : [])),
        batchHost,
      )
    })
    try {
      await Promise.all(chunks)
    } catch (error) {
      failed.abort(error)
      throw error
    }
  }

  #runChunk(
    inputs: JobInput[],
    load: ChildRequest,
    host: BatchHost | undefined,
    signal: AbortSignal | undefined,
    owner: Owner = { isSmall: false },
  ): Promise<JobEnd[]> {
    return this.#slots.use({ owner, signal }, (process) => runJobs(inputs, { process, load, host, ...this.#limits }))
  }
}
