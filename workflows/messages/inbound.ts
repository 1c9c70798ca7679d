import { CancellationScope, executeChild } from '@temporalio/workflow'
import type { MessageSteps } from '../../activities/messages/index.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { labelsOf } from '../../domain/runs/workflow-options.ts'
import { exclusively } from '../runs/exclusively.ts'
import { publish } from '../runs/publish.ts'
import { longSteps, quickSteps } from '../steps.ts'
import { converse, persistently } from './converse.ts'

const { screenMessage, acceptMessage } = quickSteps<MessageSteps>()

/** Takes in a message unless it is known already, and acknowledges it only once its readings are on disk. */
export async function inboundMessage(ref: RunRef): Promise<void> {
  await converse(ref, async (run) => {
    // Screened on every try, so that repeats of a message leave the queue as soon as the first is in.
    await exclusively(async () => {
      const lock = await screenMessage(run)
      if (lock) await executeChild(takeInMessage, { ...labelsOf({ ...run, id: lock }), args: [run] })
    })
    const { sendAcknowledgement } = longSteps<MessageSteps>('Acknowledge')
    return persistently((attempt) => sendAcknowledgement(run, attempt))
  })
}

/** Its workflow id is the lock on all deliveries and revisions of one message. */
export async function takeInMessage(run: RunRef): Promise<void> {
  const stage = await longSteps<MessageSteps>('Parse and check the message').stageMessage(run)
  if (!stage) return
  await publish(stage)
  await CancellationScope.nonCancellable(() => acceptMessage(run))
}
