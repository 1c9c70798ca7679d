import { ApplicationFailure } from '@temporalio/workflow'
import type { AggregationSteps } from '../../activities/aggregation/index.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { labelsOf } from '../../domain/runs/workflow-options.ts'
import { runChild } from '../runs/children.ts'
import { carryOut } from '../runs/lifecycle.ts'
import { withLock } from '../runs/lock.ts'
import { publish } from '../runs/publish.ts'
import { inParallel, longSteps, quickSteps } from '../steps.ts'

/** Brings member virtual datasources up to date, computes the groups, and then runs the chained flow on them. */
export async function aggregation(ref: RunRef): Promise<void> {
  await carryOut(ref, async (run) => {
    const { template, members } = await quickSteps<AggregationSteps>().defineAggregation(run)
    for (const member of members) {
      if (!(await runChild(member)))
        throw ApplicationFailure.nonRetryable(`the member run ${member.id} did not succeed`)
    }
    const labels = labelsOf({ ...run, id: `groups:${template}`, summary: `Lock on the groups of ${template}` })
    const { result, hasRuns } = await withLock(labels, () => aggregateGroups(run))
    return { result, isChildless: members.length === 0 && !hasRuns }
  })
}

/** Only one of these runs for a template at a time, since each compares its result with the stored one. */
async function aggregateGroups(run: RunRef): Promise<{ result: Record<string, unknown>; hasRuns: boolean }> {
  const { plan, computed } = await longSteps<AggregationSteps>('Find the groups and their members').planGroups(run)
  const pages = computed
    ? [computed]
    : await inParallel([...Array(plan.pages).keys()], 2, (page) =>
        longSteps<AggregationSteps>(`Page ${page + 1} of ${plan.pages}`).computeGroups(run, plan, page),
      )
  await publish(...pages.map(({ stage }) => stage))

  const total = (field: 'groups' | 'changedGroups' | 'removedGroups' | 'points'): number =>
    pages.reduce((sum, page) => sum + page[field], 0)
  const result = {
    groups: total('groups'),
    changedGroups: total('changedGroups'),
    removedGroups: total('removedGroups'),
    pointsWritten: total('points'),
    datasourceIds: plan.firstIds,
  }
  return { result, hasRuns: pages.some(({ stage }) => stage.hasRuns) }
}
