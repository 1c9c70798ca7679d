import { z } from 'zod'

export const runStatusSchema = z.enum(['scheduled', 'running', 'succeeded', 'stopped', 'cancelled', 'failed'])
export type RunStatus = z.infer<typeof runStatusSchema>

export const outcomeSchema = runStatusSchema.exclude(['scheduled', 'running'])
export type Outcome = z.infer<typeof outcomeSchema>

/** How many runs may start one another in a row before the chain counts as a loop. */
export const MAX_CHAIN_DEPTH = 20

/** All that a workflow is told about its run; the request itself is read from ClickHouse. */
export interface RunRef {
  namespace: string
  id: string
  /** Also the name of the workflow that carries it out. */
  kind: string
  /** One line for people, such as `Flow clean on 12 datasources`. */
  summary: string
  /** Seconds to wait first. */
  countdown: number
  flowId: string | null
  /** Set when the run is about a single datasource. */
  datasource: string | null
  /** The workflow adds it when the run begins, and from then on has the last word on it. */
  version?: number
}

export interface Run extends RunRef {
  parentId: string | null
  /** The number of runs that led to this one. */
  depth: number
  status: RunStatus
  request: Record<string, unknown>
  /** Tells a repeated request from a different one under the same Idempotency-Key. */
  fingerprint: string
  /** The run reads what is older than this and writes under it. 0 until its record has it. */
  version: number
  progress: { done: number; total: number } | null
  result: Record<string, unknown> | null
  error: string | null
  createdBy: string
  createdAt: number
  endedAt: number | null
}

/** What a request for a run comes to, once it is checked. */
export type RunFields = Pick<Run, 'kind' | 'summary' | 'request'> &
  Partial<Pick<Run, 'countdown' | 'flowId' | 'datasource'>>

export type NewRun = Pick<Run, 'namespace' | 'id' | 'kind' | 'summary' | 'request' | 'createdBy'> & Partial<Run>

export function newRun(fields: NewRun): Run {
  return {
    countdown: 0,
    flowId: null,
    datasource: null,
    parentId: null,
    depth: 0,
    status: fields.countdown || fields.parentId ? 'scheduled' : 'running',
    fingerprint: '',
    version: 0,
    progress: null,
    result: null,
    error: null,
    createdAt: Date.now(),
    endedAt: null,
    ...fields,
  }
}

/** The fields that a run started by `parent` inherits. */
export function childOf(parent: Run): Pick<Run, 'namespace' | 'parentId' | 'depth' | 'createdBy'> {
  return { namespace: parent.namespace, parentId: parent.id, depth: parent.depth + 1, createdBy: parent.createdBy }
}

export function refOf({ namespace, id, kind, summary, countdown, flowId, datasource }: RunRef): RunRef {
  return { namespace, id, kind, summary, countdown, flowId, datasource }
}

export function hasEnded(status: RunStatus): boolean {
  return status !== 'scheduled' && status !== 'running'
}

/** A readable id that is safe in a URL, such as `flow-clean-3f9c01ab77e2d450`. */
export function runIdOf(kind: string, subject: string, unique: string): string {
  const words = subject.match(/[A-Za-z0-9_]+/g) ?? []
  return [kind, words.join('-').slice(0, 40), unique].filter(Boolean).join('-')
}
