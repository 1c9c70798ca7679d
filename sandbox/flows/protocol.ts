import type { DatasourceSnapshot } from '../../domain/datasources/snapshot.ts'
import type { FlowSetting, SeriesRequest } from '../../domain/flows/execution.ts'
import type { Step } from '../../rules/framework/run.ts'
import type { RunTarget } from '../../rules/framework/state.ts'
import type { RuleModule } from './modules.ts'
import type { PackedColumns } from './wire.ts'

/**
 * The conversation with a child. `load` sets the program; then each job is started, and resumed with the answers to
 * its questions until it has a result. Every request gets one reply, and only that job runs meanwhile, so the parent
 * always knows whom to blame.
 */
export type ChildRequest =
  | { type: 'load'; modules: Pick<RuleModule, 'id' | 'code'>[]; json: string }
  | { type: 'turn'; json: string; numbers: Float64Array }

export interface Load {
  modules: Pick<RuleModule, 'id' | 'exportName' | 'imports'>[]
  steps: Step[]
  setting: FlowSetting | undefined
}

export type PackedChannels = Record<string, PackedColumns>

export type Task =
  | { kind: 'prepare' | 'apply'; target: Omit<RunTarget, 'channelData'>; channelData: PackedChannels }
  | { kind: 'transform'; values: readonly string[] }

export type Question = ({ kind: 'series' } & SeriesRequest) | { kind: 'datasource'; id: string }

export interface Answer {
  refusal?: string
  channels?: PackedChannels
  datasource?: DatasourceSnapshot | undefined
}

export type Turn = { job: number; task: Task } | { job: number; answers: Answer[] }

/** The name under which a rule's code appears in stack traces. */
export function fileNameOf(ruleId: string): string {
  return `rule:${encodeURIComponent(ruleId).replace(/[()]/g, (bracket) => `%${bracket.charCodeAt(0).toString(16)}`)}`
}

/** Globals are slow to look up in a realm, so code takes these once, as local names. */
export const CAPTURE_GLOBALS =
  'const {Array,ArrayBuffer,Boolean,Date,Error,Float64Array,Infinity,JSON,Map,Math,NaN,Number,Object,Reflect,Set,String,Symbol,Uint8Array,Uint16Array,isFinite,isNaN}=globalThis;'

export const CHILD_BUNDLE = 'flows/child.bundle.cjs'
