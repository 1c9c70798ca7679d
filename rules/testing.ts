import type { Classifier } from '../domain/datasources/channels.ts'
import type { DatasourceSnapshot } from '../domain/datasources/snapshot.ts'
import type { ChainedFlow, FlowEnding, RequestedRun } from '../domain/flows/execution.ts'
import { snakeCaseOf } from '../domain/flows/names.ts'
import type { TagChange } from '../domain/tags/versions.ts'
import { ALL_TIME, formatInstant, type TimeRange } from '../domain/time/instants.ts'
import { noEffects } from './framework/effects.ts'
import type { AbstractRule } from './framework/rule.ts'
import { applyFlow, prepareFlow, type Step } from './framework/run.ts'
import type { RuleHost } from './framework/services.ts'
import { RunState, type RunTarget } from './framework/state.ts'
import { type TagFields, toTagChange } from './framework/tag.ts'
import { DataFrame } from './series/frame.ts'
import { Series } from './series/series.ts'
import { type RangeInput, type TimeInput, toInstant, toRange } from './series/time.ts'

type RuleClass = new (...args: never[]) => AbstractRule

export type TestStep = RuleClass | { rule: RuleClass; params?: Record<string, unknown>; filter?: RuleClass[] }

export interface TestDatasource {
  /** What is stored, by channel. */
  channels?: Record<string, Series>
  timezone?: string
  tags?: TagFields[]
}

export interface TestCase extends TestDatasource {
  /** For a rule that is given as a bare class. */
  params?: Record<string, unknown>
  /** `raw` and `clean` by default; null for a datasource flow. */
  source?: string | null
  destination?: string | null
  range?: RangeInput
  /** Channels beyond the source, the destination and those with readings, or that are not intervals of kWh. */
  classifiers?: Record<string, Partial<Classifier>>
  /** Other datasources, by id. This one's id is `test`. */
  others?: Record<string, TestDatasource>
  flowProperties?: Record<string, unknown>
  flowTimestamp?: TimeInput
}

export interface TestOutcome extends FlowEnding {
  /** What a next rule would find. */
  dataframe: DataFrame
  /** What would be stored, by channel; on another datasource as `ID/CHANNEL`. */
  stored: DataFrame
  annotations: { datasource: string; channel: string; name: string; time: string; data: Record<string, unknown> }[]
  tags: { datasource: string; changes: TagChange[] }[]
  chainedFlows: ChainedFlow[]
  requestedRuns: RequestedRun[]
}

const ID = 'test'

function snapshotOf(id: string, { channels = {}, timezone = 'UTC', tags = [] }: TestDatasource): DatasourceSnapshot {
  return {
    id,
    name: id,
    description: '',
    timezone,
    classifier: '',
    filter: null,
    channels: Object.keys(channels).map((channel) => ({ id: channel, isSource: true })),
    tags: tags.map((tag, version) => ({ ...toTagChange(tag, timezone), version, createdBy: ID })),
  }
}

function classifiersOf(channels: (string | null)[], given: TestCase['classifiers'] = {}): Record<string, Classifier> {
  const ids = [...channels, ...Object.keys(given)].filter((id) => id !== null)
  const classifier = (id: string): Classifier => {
    const { kind = 'interval', unit = 'kWh', aggregation = kind === 'gauge' ? 'mean' : 'sum' } = given[id] ?? {}
    return { kind, unit, aggregation }
  }
  return Object.fromEntries(ids.map((id) => [id, classifier(id)]))
}

/** Runs a rule, or a sequence of rules, on readings in memory: no server, and no sandbox. */
export async function testRule(rules: TestStep | TestStep[], given: TestCase = {}): Promise<TestOutcome> {
  const { source = 'raw', destination = source && 'clean', params = {}, timezone = 'UTC' } = given
  const listed = [rules].flat().map((step) => (typeof step === 'function' ? { rule: step, params } : step))
  const idOf = (rule: RuleClass): string => snakeCaseOf(rule.name)
  const steps = listed.map(
    ({ rule, params = {}, filter = [] }): Step => ({
      rule: idOf(rule),
      params,
      filter: filter.map(idOf),
      sequenceIndex: 0,
      source,
      destination,
    }),
  )
  const load = (id: string): unknown => listed.find(({ rule }) => idOf(rule) === id)?.rule

  const all = new Map(Object.entries({ ...given.others, [ID]: given }))
  const find = (id: string): DatasourceSnapshot | undefined =>
    all.has(id) ? snapshotOf(id, all.get(id) ?? {}) : undefined
  const read = (id: string, channels: string[], range: TimeRange): NonNullable<RunTarget['channelData']> =>
    Object.fromEntries(
      channels.map((channel) => [channel, (all.get(id)?.channels?.[channel] ?? new Series()).slice(range).columns]),
    )
  const host: RuleHost = {
    findDatasource: async (id) => find(id),
    readSeries: async ({ datasource, channels, range }) => read(datasource, channels, range),
  }
  const held = [...all.values()].flatMap(({ channels = {} }) => Object.keys(channels))
  const setting = {
    namespace: 'default',
    runId: ID,
    flowId: ID,
    userId: ID,
    flowTimestamp: toInstant(given.flowTimestamp ?? Date.now(), timezone),
    classifiers: classifiersOf([source, destination, ...held], given.classifiers),
  }
  const range = toRange(given.range, ALL_TIME, timezone)
  const target = { datasource: snapshotOf(ID, given), range, flowProperties: { ...given.flowProperties } }

  const prepared = await prepareFlow(new RunState({ setting, host, target }), steps, load)
  const preparedDatasources = prepared.datasourceIds.flatMap((id) => find(id) ?? [])
  const channelData = read(ID, source === null ? [] : [source], range)
  const run = new RunState({
    setting,
    host,
    target: { ...target, contexts: prepared.contexts, preparedDatasources, channelData },
  })
  const isPrepared = prepared.status === 'succeeded'
  const { effects, origin, ...ending } = isPrepared
    ? await applyFlow(run, steps, load)
    : { ...prepared, effects: noEffects() }
  const stored = effects.series.map(({ datasource, channel, columns }) =>
    Series.ofColumns(columns, { name: datasource === ID ? channel : `${datasource}/${channel}`, timezone }),
  )
  return {
    status: ending.status,
    message: origin ? `rule ${origin.rule}: ${ending.message}` : ending.message,
    logs: [...prepared.logs, ...run.logs],
    metadata: ending.metadata,
    dataframe: run.data.snapshot(),
    stored: new DataFrame(stored),
    annotations: effects.annotations.flatMap(({ datasource, channel, name, items }) =>
      items.map(({ time, data }) => ({ datasource, channel, name, time: formatInstant(time), data })),
    ),
    tags: effects.tags,
    chainedFlows: effects.chainedFlows,
    requestedRuns: effects.requestedRuns,
  }
}
