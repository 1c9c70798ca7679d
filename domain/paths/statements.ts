import type { Role } from '../access/keys.ts'
import type { TimeRange } from '../time/instants.ts'
import type { Path } from './paths.ts'
import type { DataType, Pairs, Schema } from './series.ts'

/** A constant as it was written, since what it means depends on the type of the series that it meets. */
export interface Literal {
  kind: 'number' | 'text' | 'boolean' | 'null'
  text: string
}

export interface Page {
  limit?: number | undefined
  offset: number
}

export type Operator = '=' | '!=' | '<' | '<=' | '>' | '>=' | 'in' | 'not in'

/** A condition whose negations have been moved into its operators. */
export type Condition =
  | { kind: 'and' | 'or'; parts: Condition[] }
  | { kind: 'time'; operator: Operator; times: number[] }
  | { kind: 'value'; operator: Operator; path: Path; literals: Literal[] }

export const AGGREGATES = [
  'count',
  'sum',
  'avg',
  'min_value',
  'max_value',
  'min_time',
  'max_time',
  'first_value',
  'last_value',
] as const
export type Aggregate = (typeof AGGREGATES)[number]

export interface Duration {
  months: number
  milliseconds: number
}

export interface Windowing extends TimeRange {
  /** `(start, end]` in place of `[start, end)`. */
  leftOpen: boolean
  interval: Duration
  step: Duration
}

/** How the gaps in the series of one type are filled. `before` and `after` limit how far to look. */
export interface Fill {
  type: DataType | 'ALL'
  method: 'PREVIOUS' | 'PREVIOUSUNTILLAST' | 'LINEAR'
  before?: number | undefined
  after?: number | undefined
}

export interface SelectItem {
  suffix: Path
  aggregate?: Aggregate | undefined
  label?: string | undefined
}

export interface Select {
  kind: 'select'
  last: boolean
  items: SelectItem[]
  from: Path[]
  where?: Condition | undefined
  windowing?: Windowing | undefined
  level?: number | undefined
  fills?: Fill[] | undefined
  descending: boolean
  rows: Page
  columns: Page
  byDevice: boolean
}

export interface TagTest {
  key: string
  value: string
  contains: boolean
}

export type Show =
  | { kind: 'showGroups' | 'countGroups' | 'countDevices'; pattern: Path }
  | { kind: 'showTtl'; patterns: Path[] }
  | { kind: 'showSeries'; pattern: Path; latest: boolean; where?: TagTest | undefined; page: Page }
  | { kind: 'showDevices'; pattern: Path; withGroup: boolean; page: Page }
  | { kind: 'showChildren'; pattern: Path; asPaths: boolean }
  | { kind: 'countSeries'; pattern: Path; level?: number | undefined }
  | { kind: 'countNodes'; pattern: Path; level: number }
  | { kind: 'showVersion' }

export type Alteration =
  | { kind: 'rename'; from: string; to: string }
  | { kind: 'set'; pairs: Pairs }
  | { kind: 'drop'; keys: string[] }
  | { kind: 'add'; to: 'tags' | 'attributes'; pairs: Pairs }
  | { kind: 'upsert'; alias?: string | undefined; tags: Pairs; attributes: Pairs }

/** A change that is checked against the catalog and then written to it. */
export type CatalogChange =
  | { kind: 'createGroup'; path: Path }
  | { kind: 'setTtl'; path: Path; ttl: number | null }
  | { kind: 'createSeries'; path: Path; schema: Schema }
  | { kind: 'alterSeries'; path: Path; alteration: Alteration }
  /** What INSERT asks for: that the series be declared, with this type if it is new. */
  | { kind: 'ensureSeries'; path: Path; type: DataType }

export type Deletion =
  | { kind: 'deleteGroups' | 'deleteSeries'; patterns: Path[] }
  | { kind: 'deletePoints'; patterns: Path[]; range: TimeRange }

export interface Insert {
  kind: 'insert'
  device: Path
  columns: { node: string; values: Literal[] }[]
  times: number[]
}

export type Maintenance =
  { kind: 'flush'; patterns: Path[] } | { kind: 'merge'; full: boolean } | { kind: 'clearCache' | 'snapshot' }

export type Query = Select | Show
export type Statement = Query | CatalogChange | Deletion | Insert | Maintenance

export function isQuery(statement: Statement): statement is Query {
  return /^(?:select|show|count)/.test(statement.kind)
}

export function isCatalogChange(statement: Statement): statement is CatalogChange {
  return ['createGroup', 'setTtl', 'createSeries', 'alterSeries', 'ensureSeries'].includes(statement.kind)
}

/** The weakest key that may run a statement. A TTL destroys data just as DELETE does. */
export function roleFor(statement: Statement): Role {
  if (isQuery(statement)) return 'read'
  return /^(?:delete|setTtl|merge|clearCache)/.test(statement.kind) ? 'admin' : 'write'
}
