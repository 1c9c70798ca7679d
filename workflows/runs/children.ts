import {
  CancellationScope,
  ChildWorkflowFailure,
  continueAsNew,
  executeChild,
  isCancellation,
} from '@temporalio/workflow'
import type { RunSteps } from '../../activities/runs/index.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { labelsOf } from '../../domain/runs/workflow-options.ts'
import { inParallel, quickSteps } from '../steps.ts'

const { nextChildren } = quickSteps<RunSteps>()

const PAGE = 100
const WIDTH = 10

/** Carries out a recorded run as a child workflow. Returns whether it ended well; the details are in its record. */
export async function runChild(child: RunRef): Promise<boolean> {
  try {
    await executeChild(child.kind, { ...labelsOf(child), args: [child] })
    return true
  } catch (error) {
    const ownCancellation = isCancellation(error) && CancellationScope.current().consideredCancelled
    if (ownCancellation || !(error instanceof ChildWorkflowFailure)) throw error
    return false
  }
}

/** Runs one page of children, whose countdowns all began at `since`. Returns the last one if more may follow. */
async function runPage(parent: RunRef, after: ChildCursor | null, since: number): Promise<ChildCursor | null> {
  const children = await nextChildren(parent, after, PAGE)
  await inParallel(children, WIDTH, (child) =>
    runChild({ ...child, countdown: Math.max(child.countdown - (Date.now() - since) / 1000, 0) }),
  )
  const last = children[PAGE - 1]
  return last ? { countdown: last.countdown, id: last.id } : null
}

type ChildCursor = Pick<RunRef, 'countdown' | 'id'>

/** Carries out the runs that `parent` has published. */
export async function runChildren(parent: RunRef): Promise<void> {
  const since = Date.now()
  const after = await runPage(parent, null, since)
  if (!after) return
  const labels = labelsOf({
    ...parent,
    id: `${parent.id}:children`,
    summary: `More runs started by: ${parent.summary}`,
  })
  await executeChild(moreChildren, { ...labels, args: [parent, after, since] })
}

/** The children past the first page, in a history of their own. */
export async function moreChildren(parent: RunRef, after: ChildCursor, since: number): Promise<void> {
  const next = await runPage(parent, after, since)
  if (next) await continueAsNew<typeof moreChildren>(parent, next, since)
}
