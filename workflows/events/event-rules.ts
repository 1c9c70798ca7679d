import { type ActivityInterfaceFor, proxyActivities, workflowInfo } from '@temporalio/workflow'
import type { EventSteps } from '../../activities/events/index.ts'
import { eventQueueOf } from '../../domain/events/engine.ts'
import { firedAt } from '../schedules/fired-at.ts'

// Heartbeats and retries add nothing to a history, so these workflows stay a few events long however long they run.
function steps(): ActivityInterfaceFor<EventSteps> {
  return proxyActivities<EventSteps>({
    taskQueue: eventQueueOf(workflowInfo().taskQueue),
    startToCloseTimeout: '3650 days',
    heartbeatTimeout: '10 s',
    retry: { initialInterval: '500 ms', maximumInterval: '2 s' },
  })
}

/** One per namespace. When the worker that runs the rules dies, the retry goes on from the last commit on another. */
export async function runEventRules(namespace: string): Promise<void> {
  await steps().workThroughInbox(namespace)
}

/** Keeps exactly one worker connected to the outside broker. */
export async function bridgeBroker(namespace: string): Promise<void> {
  await steps().stayConnected(namespace)
}

/** What a rule's Temporal Schedule starts. The tick joins the inbox, to be run in its turn among the messages. */
export async function eventTick(namespace: string, rule: string): Promise<void> {
  await steps().recordEventTick(namespace, rule, firedAt())
}
