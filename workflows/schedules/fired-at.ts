import { defineSearchAttributeKey } from '@temporalio/common'
import { workflowInfo } from '@temporalio/workflow'

const SCHEDULED_START = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME')

/** The time for which a Temporal Schedule started this workflow, however late it did. */
export function firedAt(): number {
  const { typedSearchAttributes, startTime } = workflowInfo()
  return (typedSearchAttributes.get(SCHEDULED_START) ?? startTime).getTime()
}
