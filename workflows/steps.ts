import {
  ActivityCancellationType,
  type ActivityInterfaceFor,
  type LocalActivityInterfaceFor,
  proxyActivities,
  proxyLocalActivities,
} from '@temporalio/workflow'
import { summaryOf } from '../domain/runs/workflow-options.ts'

// No limit on attempts: an outage is waited out, and the worker marks what cannot succeed as not retryable.
const retry = { initialInterval: '500 ms', maximumInterval: '30 s' } as const

/** Steps of any length. The worker sends their heartbeats, so a dead worker is noticed within seconds. */
export function longSteps<Steps>(summary?: string): ActivityInterfaceFor<Steps> {
  return proxyActivities<Steps>({
    startToCloseTimeout: '24 hours',
    heartbeatTimeout: '10 s',
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
    retry,
    ...(summary ? { summary: summaryOf(summary) } : {}),
  })
}

/** Steps of a few queries. As local activities they cost a sixth of the time. */
export function quickSteps<Steps>(): LocalActivityInterfaceFor<Steps> {
  return proxyLocalActivities<Steps>({ startToCloseTimeout: '2 minutes', localRetryThreshold: '5 s', retry })
}

/** Works through `items`, at most `width` at once. After a failure it starts no more, and waits for those under way. */
export async function inParallel<Item, Result>(
  items: readonly Item[],
  width: number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = []
  const failures: unknown[] = []
  const queue = items.entries()
  const lane = async (): Promise<void> => {
    for (const [index, item] of queue) {
      if (failures.length > 0) return
      try {
        results[index] = await work(item)
      } catch (error) {
        failures.push(error)
      }
    }
  }
  await Promise.all(Array.from({ length: width }, lane))
  if (failures.length > 0) throw failures[0]
  return results
}
