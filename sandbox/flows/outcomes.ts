import type { z } from 'zod'
import { isFinalRefusal } from '../../domain/errors.ts'
import type {
  AnnotationWrite,
  ApplyTarget,
  FlowEffects,
  FlowEnding,
  FlowOutcome,
  Preparation,
} from '../../domain/flows/execution.ts'
import {
  ESTIMATED,
  overlayReadings,
  pickReadings,
  positionOf,
  REMOVED,
  type Readings,
  removalsAt,
  type SeriesReadings,
} from '../../domain/readings/readings.ts'
import { END_OF_TIME } from '../../domain/time/instants.ts'
import { describeIssues } from '../../domain/validation.ts'
import type { Step } from '../../rules/framework/run.ts'
import { nextMissing } from '../../rules/series/columns.ts'
import { METHOD } from '../../rules/standard/estimation/grid.ts'
import type { BatchHost } from './answers.ts'
import type { JobEnd } from './conversation.ts'
import { locate } from './locate.ts'
import type { RuleModule } from './modules.ts'
import { type AppliedReply, appliedSchema, type Ending, preparedSchema } from './replies.ts'
import { unpackColumns } from './wire.ts'

export function noEffects(): FlowEffects {
  return { readings: [], annotations: [], tags: [], chainedFlows: [], requestedRuns: [] }
}

/** The checked result of a job, or the ending that stands in for it. */
export function readEnd<Schema extends z.ZodType>(
  end: JobEnd,
  schema: Schema,
): { reply: z.output<Schema> } | { ending: FlowEnding } {
  if ('fault' in end) {
    const message = `${end.rule === undefined ? 'the flow' : `rule ${end.rule}`}: ${end.fault}`
    return { ending: { status: 'failed', message, logs: end.logs, metadata: {} } }
  }
  const parsed = schema.safeParse(end.result)
  if (parsed.success) return { reply: parsed.data }
  const message = `the flow's result cannot be kept: ${describeIssues(parsed.error)}`
  return { ending: { status: 'failed', message, logs: [], metadata: {} } }
}

function endingOf({ status, message, origin, logs, metadata }: Ending, modules: readonly RuleModule[]): FlowEnding {
  return { status, message: origin ? `${locate(origin, modules)}: ${message}` : message, logs, metadata }
}

export function toPreparation(end: JobEnd, modules: readonly RuleModule[]): Preparation {
  const read = readEnd(end, preparedSchema)
  if ('ending' in read) return { ...read.ending, contexts: '', datasourceIds: [], withTags: false }
  const { contexts, datasourceIds, withTags } = read.reply
  return { ...endingOf(read.reply, modules), contexts, datasourceIds, withTags }
}

type Stored = AppliedReply['effects']['series'][number]

/** Whether they can be stored is for the caller to check, as it does for any write. */
function toReadings({ packed }: Stored, numbers: Float64Array): Readings {
  const { times, lengths, values, qualities } = unpackColumns(numbers, packed)
  for (let position = nextMissing(values); position < values.length; position = nextMissing(values, position)) {
    qualities[position] = REMOVED
    values[position] = 0
  }
  const attributes = packed.attributes.length > 0 ? new Array<string>(times.length).fill('') : undefined
  for (const [time, held] of packed.attributes) {
    const position = positionOf(times, time)
    if (attributes && times[position] === time) attributes[position] = JSON.stringify(held)
  }
  return { times, lengths, values, qualities, attributes }
}

export interface OutcomeContext {
  target: ApplyTarget
  steps: readonly Step[]
  modules: readonly RuleModule[]
  host: BatchHost
}

/** Adds a removal for each reading that an earlier run left in the replaced range. Raw readings are never removed. */
async function withRemovals(
  stored: Stored,
  fresh: Readings,
  { target, host }: OutcomeContext,
): Promise<SeriesReadings> {
  const { datasource, channel, replaces } = stored
  const owner = datasource === target.datasource.id ? target.datasource : await host.findDatasource(datasource)
  const held = owner?.channels.find(({ id }) => id === channel)
  if (!held && fresh.qualities.includes(REMOVED)) {
    const kept = Array.from(fresh.times.keys()).filter((position) => fresh.qualities[position] !== REMOVED)
    return { datasource, channel, readings: pickReadings(fresh, kept) }
  }
  if (!replaces || !held) return { datasource, channel, readings: fresh }
  const range = { start: Math.max(replaces.start, 0), end: Math.min(replaces.end, END_OF_TIME) }
  const earlier = (await host.readInTurn({ datasource, channels: [channel], range }))[channel]
  const stale: number[] = []
  let next = 0
  earlier?.times.forEach((time, position) => {
    while ((fresh.times[next] ?? time) < time) next++
    const isRaw =
      held.isSource &&
      !(earlier.qualities[position] === ESTIMATED && earlier.attributes?.[position]?.includes(`"${METHOD}"`))
    if (fresh.times[next] !== time && !isRaw) stale.push(position)
  })
  if (!earlier || stale.length === 0) return { datasource, channel, readings: fresh }
  const removals = removalsAt(earlier, stale)
  removals.values.fill(0)
  return { datasource, channel, readings: overlayReadings([removals, fresh]) }
}

/** Why the effects cannot be kept, if so. */
async function objectionTo(
  { effects }: AppliedReply,
  { target, modules, host }: OutcomeContext,
): Promise<string | undefined> {
  const written = [...effects.series, ...effects.annotations]
  const ids = new Set([...written, ...effects.tags, ...effects.chainedFlows].map(({ datasource }) => datasource))
  ids.delete(target.datasource.id)
  const found = await Promise.all([...ids].map((id) => host.findDatasource(id)))
  const absent = [...ids].find((_, position) => !found[position])
  if (absent === undefined) return undefined
  const origin = effects.others.find(({ datasource }) => datasource === absent)
  return `${origin ? locate(origin, modules) : 'the flow'}: datasource ${absent} does not exist`
}

/** A user's rule that finds nothing this time may store nothing, and its earlier annotations must go all the same. */
function withdrawals({ target, steps, modules }: OutcomeContext): AnnotationWrite[] {
  return modules
    .filter(({ id }) => steps.some(({ rule }) => rule === id))
    .map(({ id }) => ({
      datasource: target.datasource.id,
      channel: '',
      name: '',
      rule: id,
      sequenceIndex: 0,
      replaces: target.range,
      items: [],
    }))
}

export async function toOutcome(end: JobEnd, context: OutcomeContext): Promise<FlowOutcome> {
  const read = readEnd(end, appliedSchema)
  const own = 'ending' in read ? read.ending : endingOf(read.reply, context.modules)
  const ending = { ...own, logs: [...(context.target.preparation?.logs ?? []), ...own.logs] }
  const failed = (message: string): FlowOutcome => ({ ...ending, status: 'failed', message, effects: noEffects() })
  if ('ending' in read || 'fault' in end || own.status === 'failed' || own.status === 'cancelled') {
    return { ...ending, effects: noEffects() }
  }
  const objection = await objectionTo(read.reply, context)
  if (objection) return failed(objection)
  const { series, annotations, tags, chainedFlows, requestedRuns } = read.reply.effects
  let unpacked: [Stored, Readings][]
  try {
    unpacked = series.map((stored) => [stored, toReadings(stored, end.numbers)])
  } catch (error) {
    return failed(String(error))
  }
  let readings: SeriesReadings[]
  try {
    readings = await Promise.all(unpacked.map(([stored, fresh]) => withRemovals(stored, fresh, context)))
  } catch (error) {
    if (isFinalRefusal(error)) return failed(error.message)
    throw error
  }
  const effects = {
    readings: readings.filter((each) => each.readings.times.length > 0),
    annotations: [
      ...annotations.map(({ replaces, ...write }) => ({ ...write, replaces })),
      ...(own.status === 'succeeded' ? withdrawals(context) : []),
    ],
    tags,
    chainedFlows,
    requestedRuns,
  }
  return { ...ending, effects }
}
