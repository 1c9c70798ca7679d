import type { FlowEnding } from '../../domain/flows/execution.ts'
import { isIterable, isRecord } from '../series/input.ts'
import { plainCopy, readContexts, writeContexts } from './contexts.ts'
import { Datasource } from './datasource.ts'
import { noEffects, type Origin, type PendingEffects } from './effects.ts'
import { FlowCancelException, FlowStopException } from './exceptions.ts'
import type { Place } from './flow-data.ts'
import { writeHandover } from './handover.ts'
import { describeValue, MAX_LOG_LENGTH } from './logger.ts'
import { MAX_PROPERTIES_LENGTH } from './requests.ts'
import { checkMetadata, RuleResult } from './result.ts'
import { AbstractRule, attachRun, equipRule } from './rule.ts'
import type { RunState } from './state.ts'

export interface Step extends Place {
  params: Record<string, unknown>
  filter: string[]
}

/** Gives the class of a rule, just before that rule runs. */
export type LoadRule = (id: string) => unknown

export interface RunEnding extends FlowEnding {
  /** Where it failed. */
  origin?: Origin | undefined
}

export interface Prepared extends RunEnding {
  contexts: string
  datasourceIds: string[]
  withTags: boolean
}

export interface Applied extends RunEnding {
  effects: PendingEffects
}

interface StepContext {
  context: Record<string, unknown>
  ids: string[]
  withTags: boolean
}

interface Contexts {
  steps: StepContext[]
  flowProperties: Record<string, unknown>
}

const MAX_CONTEXTS_LENGTH = 4 * 1024 * 1024
const MAX_PREPARED = 1000
const MAX_METADATA_KEYS = 200

function isRuleClass(value: unknown): value is new (datasource: Datasource) => AbstractRule {
  return typeof value === 'function' && value.prototype instanceof AbstractRule
}

function instantiate(run: RunState, step: Step, load: LoadRule): AbstractRule {
  const Rule = load(step.rule)
  if (!isRuleClass(Rule)) throw new TypeError('the class does not extend AbstractRule')
  const rule = new Rule(run.datasource)
  // An author's constructor need not pass its argument on.
  if (rule.datasource !== run.datasource || rule.dataframe === undefined) equipRule(rule, run)
  return rule
}

export function endingOf(run: RunState, error: unknown): RunEnding {
  const { logs, metadata } = run
  if (error instanceof FlowCancelException || error instanceof FlowStopException) {
    const status = error instanceof FlowCancelException ? 'cancelled' : 'stopped'
    const message = describeValue(error.message).slice(0, MAX_LOG_LENGTH) || `${status} by rule ${run.place.rule}`
    return { status, message, logs, metadata }
  }
  const origin = { rule: run.place.rule, stack: error instanceof Error ? describeValue(error.stack) : '' }
  return { status: 'failed', message: describeValue(error).slice(0, MAX_LOG_LENGTH), origin, logs, metadata }
}

function readPrepared(returned: unknown): StepContext {
  if (!isRecord(returned)) throw new TypeError('prepareContext must return an object')
  const { prepare_datasource_ids, prepareDatasourceIds, prepare_datasource_tags, prepareDatasourceTags, ...context } =
    returned
  const given = prepare_datasource_ids ?? prepareDatasourceIds ?? []
  const ids = isIterable(given) ? [...new Set(given)] : [undefined]
  if (!ids.every((id) => typeof id === 'string') || ids.length > MAX_PREPARED) {
    throw new TypeError(`prepare_datasource_ids must be a list of up to ${MAX_PREPARED} datasource ids`)
  }
  if (writeContexts(context).length > MAX_CONTEXTS_LENGTH) {
    throw new RangeError(`a context may take up to ${MAX_CONTEXTS_LENGTH} characters: load readings in apply`)
  }
  return { context, ids, withTags: Boolean(prepare_datasource_tags ?? prepareDatasourceTags) }
}

/** Runs every `prepareContext` of a flow on one datasource. */
export async function prepareFlow(run: RunState, steps: readonly Step[], load: LoadRule): Promise<Prepared> {
  attachRun(run)
  try {
    const prepared: StepContext[] = []
    for (const step of steps) {
      run.place = step
      const rule = instantiate(run, step, load)
      prepared.push(readPrepared((await rule.prepareContext(step.params)) ?? {}))
      run.flowProperties = rule.flowProperties
    }
    return {
      status: 'succeeded',
      logs: run.logs,
      metadata: run.metadata,
      contexts: writeContexts({ steps: prepared, flowProperties: run.flowProperties } satisfies Contexts),
      datasourceIds: [...new Set(prepared.flatMap(({ ids }) => ids))],
      withTags: prepared.some(({ withTags }) => withTags),
    }
  } catch (error) {
    return { ...endingOf(run, error), contexts: '', datasourceIds: [], withTags: false }
  }
}

function preparedFor(run: RunState, prepared: StepContext | undefined): Record<string, Datasource> {
  if (!prepared?.ids.length) return { [run.datasource.id]: run.datasource }
  const others = (run.target.preparedDatasources ?? [])
    .filter(({ id }) => prepared.ids.includes(id))
    .map((each) => new Datasource({ ...each, tags: prepared.withTags ? each.tags : [] }, run.setting.classifiers))
  const all = [...others, run.datasource]
  return Object.fromEntries(all.map((datasource) => [datasource.id, datasource]))
}

async function applyStep(run: RunState, step: Step, load: LoadRule, isFiltered: boolean): Promise<void> {
  const rule = instantiate(run, step, load)
  let returned: unknown
  try {
    returned = await rule.apply(step.params)
  } finally {
    run.flowProperties = rule.flowProperties
  }
  if (!(returned instanceof RuleResult)) throw new TypeError('apply must return a RuleResult, such as new RuleResult()')
  const metadata = checkMetadata(returned.flowMetadataProperties)
  if (Object.keys({ ...run.metadata, ...metadata }).length > MAX_METADATA_KEYS) {
    throw new RangeError(`a flow may keep up to ${MAX_METADATA_KEYS} metadata keys`)
  }
  Object.assign(run.metadata, metadata)
  if (returned.result) run.data.takeResult(returned.result, step, isFiltered)
  run.data.noteApplied(step)
}

function keptEffects(run: RunState): PendingEffects {
  const { id } = run.datasource
  const stored = run.effects.series.filter(({ datasource }) => datasource === id).map(({ channel }) => channel)
  for (const chained of run.effects.chainedFlows) {
    if (chained.datasource === id) chained.results = writeHandover(run.data.unstored(stored), chained.range)
    const properties = { ...run.flowProperties, ...chained.flowProperties }
    chained.flowProperties = plainCopy(properties, 'flowProperties', MAX_PROPERTIES_LENGTH)
  }
  return run.effects
}

/** Runs every `apply` of a flow on one datasource. */
export async function applyFlow(run: RunState, steps: readonly Step[], load: LoadRule): Promise<Applied> {
  attachRun(run)
  run.phase = 'apply'
  let ending: RunEnding = { status: 'succeeded', logs: run.logs, metadata: run.metadata }
  try {
    const contexts = run.target.contexts ? readContexts<Contexts>(run.target.contexts) : undefined
    run.flowProperties = contexts?.flowProperties ?? run.flowProperties
    const filtered = new Set(steps.flatMap(({ filter }) => filter))
    for (const [position, step] of steps.entries()) {
      const prepared = contexts?.steps[position]
      run.place = step
      if (step.sequenceIndex !== steps[position - 1]?.sequenceIndex) run.data.startSequence(step)
      run.step = { filter: step.filter, context: prepared?.context ?? {}, prepared: preparedFor(run, prepared) }
      await applyStep(run, step, load, filtered.has(step.rule))
    }
  } catch (error) {
    ending = endingOf(run, error)
  }
  if (ending.status === 'failed' || ending.status === 'cancelled') return { ...ending, effects: noEffects() }
  try {
    return { ...ending, effects: keptEffects(run) }
  } catch (error) {
    return { ...endingOf(run, error), effects: noEffects() }
  }
}
