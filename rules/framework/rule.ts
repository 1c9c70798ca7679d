import type { TimeRange } from '../../domain/time/instants.ts'
import type { DataFrame } from '../series/frame.ts'
import type { Series } from '../series/series.ts'
import { Datasource } from './datasource.ts'
import type { RuleLogger } from './logger.ts'
import { addTags, type ChainOptions, chainFlow, requestAggregation, requestRun } from './requests.ts'
import type { RuleResult } from './result.ts'
import {
  type ChannelClassifierService,
  type DatasourceService,
  datasourceService,
  type TimeseriesService,
  timeseriesService,
} from './services.ts'
import type { RunState } from './state.ts'
import {
  type AnnotationOptions,
  checkOptions,
  storeAnnotations,
  storeTimeseries,
  type TimeseriesOptions,
} from './storage.ts'
import type { TagFields } from './tag.ts'

/** What `prepareContext` returns. All but the two special keys are `this.context` in `apply`. */
export interface PreparedContext {
  /** The datasources to find in `preparedDatasources`. */
  prepare_datasource_ids?: Iterable<string> | undefined
  /** Whether they come with their tags. */
  prepare_datasource_tags?: boolean | undefined
  [key: string]: unknown
}

/** What a nested rule may be given in place of what its caller has. */
export type RuleOverrides = Partial<AbstractRule> & { ruleContext?: Record<string, unknown> }

// A rule finds its run through its datasource, so that users' code never holds the run itself.
const runs = new WeakMap<Datasource, RunState>()

export function attachRun(run: RunState): void {
  runs.set(run.datasource, run)
}

/** Gives `rule` the attributes of the step that `run` is at. */
export function equipRule(rule: AbstractRule, run: RunState): void {
  const { place, setting, range, step } = run
  rule.datasource = run.datasource
  rule.sourceColumn = place.source
  rule.destinationColumn = place.destination
  rule.sequenceIndex = place.sequenceIndex
  rule.flowId = setting.flowId
  rule.flowTimestamp = new Date(setting.flowTimestamp)
  rule.namespace = setting.namespace
  rule.userId = setting.userId
  rule.range = { ...range }
  rule.startDatetime = new Date(range.start)
  rule.endDatetime = new Date(range.end)
  rule.flowProperties = run.flowProperties
  rule.context = step.context
  rule.preparedDatasources = step.prepared
  rule.dataframe = run.data.snapshot()
  rule.channelData = run.data.channelData.copy()
  rule.ruleLogger = run.logger
  rule.timeseriesService = timeseriesService(run)
  rule.datasourceService = datasourceService(run)
  rule.channelClassifierService = { get: (id) => run.classifier(id) }
}

/** Merges arguments given by position, named by `names`, with those given as options. */
function optionsOf<Options>(names: readonly string[], given: readonly unknown[]): Options
function optionsOf(names: readonly string[], given: readonly unknown[]): object {
  const options = given.map((item, position) => {
    if (typeof item === 'object' || item === undefined) return item
    if (position >= names.length) throw new TypeError(`pass ${JSON.stringify(item)} in an object of options`)
    return { [String(names[position])]: item }
  })
  return Object.assign({}, ...options)
}

/** The base class of every rule in a flow. Override `apply`, and `prepareContext` if needed; both may be async. */
export abstract class AbstractRule {
  declare datasource: Datasource
  /** Null in a sequence without a source. */
  declare sourceColumn: string | null
  declare destinationColumn: string | null
  declare sequenceIndex: number
  declare flowId: string
  /** When the run started. Use it in place of the clock, so that a retry gives the same result. */
  declare flowTimestamp: Date
  declare namespace: string
  declare userId: string
  /** The half-open range that the flow works on, in epoch milliseconds. */
  declare range: TimeRange
  declare startDatetime: Date
  declare endDatetime: Date
  /** Shared by the rules of the flow, and carried to chained flows. JSON only. */
  declare flowProperties: Record<string, unknown>
  declare context: Record<string, unknown>
  /** By id: this datasource, and those of `prepare_datasource_ids` that exist. */
  declare preparedDatasources: Record<string, Datasource>
  /** The flow's data so far. Changes to it end with the rule, unless it is returned as the result. */
  declare dataframe: DataFrame
  /** The channels as they were loaded, before any rule ran. */
  declare channelData: DataFrame
  declare ruleLogger: RuleLogger
  declare timeseriesService: TimeseriesService
  declare datasourceService: DatasourceService
  declare channelClassifierService: ChannelClassifierService
  #dataFilter: Series<boolean> | undefined

  /** To nest a rule: `new OtherRule(this).apply(params)`, or `new OtherRule(this, { dataframe })`. */
  constructor(caller?: AbstractRule | Datasource | RuleOverrides, overrides?: RuleOverrides) {
    const given: RuleOverrides = caller instanceof Datasource ? { datasource: caller } : { ...caller }
    const run = given.datasource && runs.get(given.datasource)
    if (!run) return
    equipRule(this, run)
    if (caller instanceof Datasource && !overrides) return
    if (caller instanceof AbstractRule) this.#dataFilter = caller.#dataFilter
    const { ruleContext, ...attributes } = { ...given, ...overrides }
    // Only data: a caller's own methods and fields are not the nested rule's.
    const known = Object.entries(attributes).filter(([key]) => Object.hasOwn(this, key) || key === 'dataFilter')
    Object.assign(this, Object.fromEntries(known), ruleContext && { context: ruleContext })
  }

  /** For each time in `dataframe`, whether a rule in this one's `filter` annotated it. */
  get dataFilter(): Series<boolean> {
    if (this.#dataFilter) return this.#dataFilter
    const marked = this.#marked()
    this.#dataFilter = this.dataframe.mask((time) => marked.has(time))
    return this.#dataFilter
  }

  set dataFilter(mask: Series<boolean>) {
    this.#dataFilter = mask
  }

  /** The points of `series` that `dataFilter` marks. Faster than the mask when few are. */
  filtered(series: Series): Series {
    if (this.#dataFilter) return series.filter(this.#dataFilter)
    const marked = this.#marked()
    return marked.size === 0 ? series.head(0) : series.filter((_, time) => marked.has(time))
  }

  /** Runs for every rule of the flow before any `apply`. */
  prepareContext(_params?: object): PreparedContext | undefined | Promise<PreparedContext | undefined> {
    return {}
  }

  apply(_params?: object): RuleResult | Promise<RuleResult> {
    throw new TypeError(`${this.constructor.name} does not implement apply`)
  }

  /** Stores readings when the flow ends well. A missing value removes the reading at its time. */
  storeTimeseries(
    timeseries: Series | DataFrame,
    channelId?: string | null | TimeseriesOptions,
    options?: TimeseriesOptions,
  ): void {
    storeTimeseries(this.#applying(), timeseries, optionsOf(['channelId', 'datasourceId'], [channelId, options]))
  }

  /** Stores annotations, in place of those that this rule made earlier under the same name in the flow's range. */
  storeAnnotations(
    annotations: Series<object> | DataFrame,
    channelId: string | null | AnnotationOptions,
    annotationName?: string | null | AnnotationOptions,
    options?: AnnotationOptions,
  ): void {
    const given = [channelId, annotationName, options]
    storeAnnotations(this.#applying(), annotations, optionsOf(['channelId', 'annotationName', 'datasourceId'], given))
  }

  addTags(tags: TagFields | Iterable<TagFields>, options?: string | { datasourceId?: string }): void {
    const given = optionsOf<{ datasourceId?: string }>(['datasourceId'], [options])
    checkOptions(given, ['datasourceId'])
    addTags(this.#applying(), tags, given.datasourceId)
  }

  /** Starts another flow once this one's results are stored. A number is the countdown. */
  chainFlow(flowId: string | ChainOptions, options?: ChainOptions | number): void {
    chainFlow(this.#applying(), optionsOf(['flowId', 'countdown'], [flowId, options]))
  }

  /**
   * Starts an aggregation once this flow's results are stored. `request` is the body of `POST /v1/aggregations`, or the
   * id of a virtual datasource. A number is the countdown.
   */
  sendVirtualDatasourceTrigger(request: string | object, options?: number | object): void {
    requestAggregation(this.#applying(), optionsOf(['datasourceId', 'countdown'], [request, options]))
  }

  sendDataflowVirtualDatasourceTrigger(request: string | object, options?: number | object): void {
    this.sendVirtualDatasourceTrigger(request, options)
  }

  /** Sends a message once this flow's results are stored. `message` is the body of `POST /v1/messages/outbound`. */
  sendMessage(message: object): void {
    requestRun(this.#applying(), 'message', message)
  }

  #marked(): Set<number> {
    const { data, step, place } = this.#run()
    return data.filteredTimes(step.filter, place)
  }

  #run(): RunState {
    const run = runs.get(this.datasource)
    if (!run) throw new TypeError(`a nested rule needs its caller: write new ${this.constructor.name}(this)`)
    return run
  }

  #applying(): RunState {
    const run = this.#run()
    if (run.phase !== 'apply') throw new TypeError('prepareContext only reads: store, tag and chain in apply')
    return run
  }
}
