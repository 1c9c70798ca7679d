import { RuleResult } from '../../framework/result.ts'
import type { AbstractRule } from '../../framework/rule.ts'
import type { Series } from '../../series/series.ts'
import { sourceChannel } from '../channels.ts'

/**
 * Stores what a check found in the flow's range on the source channel, and counts it as `NAME_count`.
 * Finding nothing is stored too: that is what withdraws the findings of an earlier run.
 */
export function report(rule: AbstractRule, findings: Record<string, Series<object>>): RuleResult {
  const counts = Object.entries(findings).map(([name, found]) => {
    const inRange = found.slice(rule.range)
    rule.storeAnnotations(inRange, sourceChannel(rule), name)
    return [`${name}_count`, inRange.length]
  })
  return new RuleResult({ flowMetadataProperties: Object.fromEntries(counts) })
}
