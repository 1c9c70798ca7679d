import { getConversation } from '../../clickhouse/messages/conversations.ts'
import type { Conclusion } from '../../clickhouse/runs/end-run.ts'
import type { StageRef } from '../../clickhouse/writes/stage.ts'
import type { Block } from '../../domain/messages/hub.ts'
import type { Attempt } from '../../domain/messages/retries.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import type { WorkerContext } from '../context.ts'
import { acknowledge } from './acknowledge.ts'
import { conclude, type Interruption } from './conclude.ts'
import { get, type Listing, list, planPoll } from './poll.ts'
import { type Next, type Round, send } from './send.ts'
import { decide, screen, stage } from './take-in.ts'

export type { Interruption, Next }

export interface MessageSteps {
  screenMessage(run: RunRef): Promise<string | null>
  stageMessage(run: RunRef): Promise<StageRef | null>
  acceptMessage(run: RunRef): Promise<void>
  sendAcknowledgement(run: RunRef, attempt: number): Promise<Attempt<null>>
  sendMessage(run: RunRef, round: Round, attempt: number): Promise<Attempt<Next>>
  concludeMessage(run: RunRef, interruption: Interruption | null): Promise<Conclusion>
  planPoll(run: RunRef): Promise<{ lock: string; blocks: Block[] }>
  listMessages(run: RunRef, block: Block, attempt: number): Promise<Attempt<Listing>>
  getMessage(run: RunRef, listed: { block: Block; id: string }, attempt: number): Promise<Attempt<string | null>>
}

export function messageSteps(context: WorkerContext): MessageSteps {
  const { db } = context
  return {
    screenMessage: (run) => screen(context, run),
    stageMessage: (run) => stage(context, run),
    acceptMessage: async (run) => decide(db, await getConversation(db, run), 'accepted'),
    sendAcknowledgement: (run, attempt) => acknowledge(context, run, attempt),
    sendMessage: (run, round, attempt) => send(context, run, round, attempt),
    concludeMessage: (run, interruption) => conclude(db, run, interruption),
    planPoll: (run) => planPoll(context, run),
    listMessages: (run, block, attempt) => list(context, run, block, attempt),
    getMessage: (run, listed, attempt) => get(context, run, listed, attempt),
  }
}
