import { condition, defineSignal, setHandler } from '@temporalio/workflow'
import type { MessageSteps, Next } from '../../activities/messages/index.ts'
import { ANSWERED_SIGNAL } from '../../domain/messages/answered-signal.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import { formatLength } from '../../domain/time/durations.ts'
import { longSteps } from '../steps.ts'
import { converse, persistently } from './converse.ts'

/** Sends a message, again for as long as the hub has more to answer, and waits for its acknowledgement if it needs one. */
export async function outboundMessage(ref: RunRef): Promise<void> {
  let answered = false
  setHandler(defineSignal(ANSWERED_SIGNAL), () => {
    answered = true
  })
  const awaitAnswer = (ms: number, summary: string): Promise<boolean> => condition(() => answered, ms, { summary })
  const { sendMessage } = longSteps<MessageSteps>('Send')

  await converse(ref, async (run) => {
    let next: Next = 'repeat'
    for (let number = 1; next === 'repeat'; number++) {
      const round = { number, at: Date.now() }
      next = await persistently(
        (attempt) => sendMessage(run, round, attempt),
        (ms) => awaitAnswer(ms, 'Back off'),
      )
    }
    if (!next || (await awaitAnswer(next.waitMs, 'Waiting for the acknowledgement'))) return null
    return { state: 'timed_out', error: `no acknowledgement came within ${formatLength(next.waitMs)}` }
  })
}
