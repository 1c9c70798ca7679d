import { cancellationSignal } from '@temporalio/activity'
import type { Database } from '../../clickhouse/connection/database.ts'
import { resolveBlocks } from '../../clickhouse/readings/decode-blocks.ts'
import { readBlocks, type SeriesQuery } from '../../clickhouse/readings/read-series.ts'
import { countSlots } from '../../clickhouse/readings/survey.ts'
import { type StageRef, withStage } from '../../clickhouse/writes/stage.ts'
import {
  type ApplyTarget,
  MAX_READINGS_PER_READ,
  type Preparation,
  tooManyReadings,
} from '../../domain/flows/execution.ts'
import type { Tally } from '../../domain/flows/tally.ts'
import { readingsBetween, seriesIdOf } from '../../domain/readings/readings.ts'
import { ALL_TIME, type TimeRange } from '../../domain/time/instants.ts'
import { hull } from '../../domain/time/ranges.ts'
import type { Program } from '../../sandbox/flows/program.ts'
import type { WorkerContext } from '../context.ts'
import type { LoadedBatch, LoadedTarget } from './load-batch.ts'
import { OutcomeRecorder } from './record-outcomes.ts'

export interface ApplyJob {
  batch: LoadedBatch
  program: Program
  /** By datasource. */
  preparations: Map<string, Preparation>
  /** Whether this batch is all of the run. */
  whole: boolean
}

export interface Applied {
  stage: StageRef
  tally: Tally
}

const READINGS_AT_A_TIME = 1_500_000

const channelsOf = (program: Program, { channels }: LoadedTarget): string[] => [
  ...new Set([...program.sourceChannels, ...channels]),
]

function queryOf({ batch, program }: ApplyJob, targets: readonly LoadedTarget[]): SeriesQuery {
  return {
    ...batch.scope,
    datasources: targets.map(({ datasource }) => datasource.id),
    channels: [...new Set(targets.flatMap((target) => channelsOf(program, target)))],
    range: targets.reduce<TimeRange | undefined>((all, { range }) => hull(all, range), undefined) ?? ALL_TIME,
  }
}

/** At least as many values as each target will load. Where all that they ever held is little, that will do. */
async function volumesOf(db: Database, job: ApplyJob): Promise<Map<string, number>> {
  const { targets } = job.batch
  const query = queryOf(job, targets)
  const totals = targets.map((target): [string, number] => {
    const read = target.stored.filter(({ id }) => query.channels.includes(id))
    return [target.datasource.id, read.reduce((sum, { slots }) => sum + slots, 0)]
  })
  const isLittle = totals.reduce((sum, [, slots]) => sum + slots, 0) <= READINGS_AT_A_TIME
  return isLittle ? new Map(totals) : countSlots(db, query)
}

/** Splits a batch into parts that fit in memory, and fails the datasources that do not even alone. */
async function splitByVolume(db: Database, job: ApplyJob, recorder: OutcomeRecorder): Promise<LoadedTarget[][]> {
  const slots = await volumesOf(db, job)
  const parts: LoadedTarget[][] = []
  let volume = Number.POSITIVE_INFINITY
  for (const target of job.batch.targets) {
    const { id } = target.datasource
    const count = slots.get(id) ?? 0
    if (count > MAX_READINGS_PER_READ) {
      recorder.fail(id, tooManyReadings(id))
      continue
    }
    if (volume + count > READINGS_AT_A_TIME) {
      parts.push([])
      volume = 0
    }
    parts.at(-1)?.push(target)
    volume += count
  }
  return parts
}

async function loadData(
  db: Database,
  job: ApplyJob,
  targets: readonly LoadedTarget[],
): Promise<(ApplyTarget & Pick<LoadedTarget, 'channels'>)[]> {
  const { batch, program, preparations } = job
  const wanted = targets.flatMap(({ datasource }) => preparations.get(datasource.id)?.datasourceIds ?? [])
  const [found, others] = await Promise.all([readBlocks(db, queryOf(job, targets)), batch.host.findDatasources(wanted)])
  const stored = new Map(found.map((series) => [seriesIdOf(series), series.blocks]))
  const snapshots = new Map(others.map((snapshot) => [snapshot.id, snapshot]))
  return targets.map((target) => {
    const { datasource, range, flowProperties, results } = target
    const preparation = preparations.get(datasource.id)
    const channels = channelsOf(program, target).map((id) => ({
      id,
      blocks: stored.get(seriesIdOf({ datasource: datasource.id, channel: id })) ?? [],
    }))
    return {
      datasource,
      range,
      flowProperties,
      results,
      preparation,
      preparedDatasources: preparation?.datasourceIds.flatMap((id) => snapshots.get(id) ?? []) ?? [],
      channels: channels.map(({ id }) => id),
      volume: channels.flatMap(({ blocks }) => blocks).reduce((sum, { slots }) => sum + slots, 0),
      readChannels: () =>
        Object.fromEntries(channels.map(({ id, blocks }) => [id, readingsBetween(resolveBlocks(blocks), range)])),
    }
  })
}

/** Runs every `apply` of a flow on a batch, and stages what it leaves. */
export function applyFlow({ db, sandbox }: WorkerContext, job: ApplyJob): Promise<Applied> {
  const { batch, program, whole } = job
  const { run, setting, host } = batch
  return withStage(db, run, async (stage) => {
    const recorder = new OutcomeRecorder(db, batch)
    for (const id of batch.missing) recorder.fail(id, `datasource "${id}" does not exist`)
    for (const part of await splitByVolume(db, job, recorder)) {
      const targets = await loadData(db, job, part)
      await sandbox.apply({ program, setting, targets, host, signal: cancellationSignal() }, (outcomes) =>
        recorder.record(
          outcomes.map(([{ datasource, channels }, outcome]) => ({
            ...outcome,
            datasource: datasource.id,
            loaded: channels,
          })),
        ),
      )
      await stage.relieve(recorder.changes)
    }
    recorder.children.finish({ whole })
    return { stage: await stage.finish(recorder.changes), tally: recorder.tally }
  })
}
