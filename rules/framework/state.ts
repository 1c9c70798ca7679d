import type { DatasourceSnapshot } from '../../domain/datasources/snapshot.ts'
import type { FlowSetting, FlowTarget, RuleLog } from '../../domain/flows/execution.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import type { Columns } from '../series/columns.ts'
import { type ChannelClassifier, classifierOf, Datasource } from './datasource.ts'
import { noEffects, type PendingEffects } from './effects.ts'
import { FlowData, type Place } from './flow-data.ts'
import { readHandover } from './handover.ts'
import { createLogger, MAX_LOGS, type RuleLogger } from './logger.ts'
import { type RuleHost, toFrame } from './services.ts'

/** One datasource's input, which the run may change. */
export interface RunTarget extends FlowTarget {
  channelData?: Record<string, Columns<unknown>> | undefined
  preparedDatasources?: DatasourceSnapshot[] | undefined
  /** What preparing the flow returned as `contexts`. */
  contexts?: string | undefined
}

export interface RunOptions {
  setting: FlowSetting
  target: RunTarget
  host: RuleHost
  /** Hears each line at once, so that it survives a run that is killed. */
  onLog?: ((log: RuleLog) => void) | undefined
}

/** All that one flow run on one datasource has gathered so far. Rules reach it only through their own methods. */
export class RunState {
  readonly setting: FlowSetting
  readonly target: RunTarget
  readonly host: RuleHost
  readonly datasource: Datasource
  readonly data: FlowData
  readonly logger: RuleLogger
  readonly effects: PendingEffects = noEffects()
  readonly logs: RuleLog[] = []
  readonly metadata: Record<string, string> = {}
  flowProperties: Record<string, unknown>
  place: Place = { rule: '', sequenceIndex: 0, source: null, destination: null }
  /** Of the rule that is running: its `filter`, its context and the datasources that it prepared. */
  step: { filter: readonly string[]; context: Record<string, unknown>; prepared: Record<string, Datasource> } = {
    filter: [],
    context: {},
    prepared: {},
  }
  phase: 'prepareContext' | 'apply' = 'prepareContext'

  constructor({ setting, target, host, onLog }: RunOptions) {
    const { timezone } = target.datasource
    this.setting = setting
    this.target = target
    this.host = host
    this.datasource = new Datasource(target.datasource, setting.classifiers)
    this.data = new FlowData(toFrame(target.channelData ?? {}, timezone), timezone, readHandover(target.results))
    this.flowProperties = target.flowProperties
    this.logger = createLogger((level, message) => {
      if (this.logs.length > MAX_LOGS) return
      const { rule } = this.place
      const log: RuleLog =
        this.logs.length < MAX_LOGS
          ? { level, rule, message }
          : { level: 'warning', rule, message: `only the first ${MAX_LOGS} lines are kept` }
      this.logs.push(log)
      onLog?.(log)
    })
  }

  get range(): TimeRange {
    return this.target.range
  }

  classifier(id: string | null): ChannelClassifier | undefined {
    return id === null ? undefined : classifierOf(this.setting.classifiers, id)
  }

  timezoneOf(id: string | undefined): string | undefined {
    return this.target.preparedDatasources?.find((each) => each.id === id)?.timezone
  }

  /** The id of the datasource that an effect is for, noting another one so that its existence is checked. */
  addressee(id: string | null | undefined): string {
    const datasource = id ?? this.datasource.id
    if (typeof datasource !== 'string') throw new TypeError('a datasource id is text')
    const { others } = this.effects
    if (datasource !== this.datasource.id && !others.some((other) => other.datasource === datasource)) {
      others.push({ datasource, rule: this.place.rule, stack: new Error().stack ?? '' })
    }
    return datasource
  }
}
