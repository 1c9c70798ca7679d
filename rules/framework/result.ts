import { DataFrame } from '../series/frame.ts'
import { isRecord } from '../series/input.ts'
import { Series } from '../series/series.ts'

export interface RuleResultFields {
  /** Not stored: it only changes what later rules find in `dataframe`. */
  result?: Series<unknown> | DataFrame | null | undefined
  /** Kept with the run, by snake_case key. */
  flowMetadataProperties?: Record<string, string | number | boolean> | undefined
}

const SNAKE_CASE = /^[a-z][a-z0-9_]{0,127}$/
const MAX_METADATA_LENGTH = 4096

/** What `apply` returns. */
export class RuleResult {
  readonly result: Series<unknown> | DataFrame | undefined
  readonly flowMetadataProperties: Record<string, string>

  constructor(given: RuleResultFields | Series<unknown> | DataFrame = {}) {
    const fields = given instanceof Series || given instanceof DataFrame ? { result: given } : given
    if (!isRecord(fields)) throw new TypeError('a RuleResult takes {result, flowMetadataProperties}')
    const { result, flowMetadataProperties, ...unknown } = fields
    if (Object.keys(unknown).length > 0) {
      throw new TypeError(`a RuleResult takes result and flowMetadataProperties, not ${Object.keys(unknown)}`)
    }
    if (result !== undefined && result !== null && !(result instanceof Series || result instanceof DataFrame)) {
      throw new TypeError('the result of a RuleResult must be a Series or a DataFrame')
    }
    this.result = result ?? undefined
    this.flowMetadataProperties = checkMetadata(flowMetadataProperties ?? {})
  }
}

export function checkMetadata(properties: object): Record<string, string> {
  const entries = Object.entries(properties).map(([key, value]: [string, unknown]) => {
    if (!SNAKE_CASE.test(key)) throw new TypeError(`the flow metadata key "${key}" must be in snake_case`)
    if (!['string', 'number', 'boolean'].includes(typeof value) || String(value).length > MAX_METADATA_LENGTH) {
      throw new TypeError(`the flow metadata "${key}" must be text of up to ${MAX_METADATA_LENGTH} characters`)
    }
    return [key, String(value)]
  })
  return Object.fromEntries(entries)
}
