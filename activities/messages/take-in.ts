import { createHash } from 'node:crypto'
import type { Database } from '../../clickhouse/connection/database.ts'
import { addEvent } from '../../clickhouse/messages/conversation-events.ts'
import { getConversation, listConversations, saveConversation } from '../../clickhouse/messages/conversations.ts'
import { mapOf } from '../../clickhouse/messages/requests.ts'
import { removalsOf } from '../../clickhouse/messages/withdraw.ts'
import { type StageRef, withStage } from '../../clickhouse/writes/stage.ts'
import { isFinalRefusal } from '../../domain/errors.ts'
import { describeProblem, FileRefusal } from '../../domain/ingestion/report.ts'
import type { IngestionRun } from '../../domain/ingestion/requests.ts'
import { type Conversation, isSameMessage, standingAmong } from '../../domain/messages/conversation.ts'
import { ackMapOf, rejectionCodeOf } from '../../domain/messages/map.ts'
import { type SeriesKey, seriesIdOf, spanOf } from '../../domain/readings/readings.ts'
import type { RunRef } from '../../domain/runs/run.ts'
import type { TimeRange } from '../../domain/time/instants.ts'
import { hull } from '../../domain/time/ranges.ts'
import type { WorkerContext } from '../context.ts'
import { type FileWatcher, parseFile } from '../ingestion/parse-file.ts'
import { changesOf } from '../runs/child-runs.ts'
import { matchAnswer } from './answers.ts'

type Verdict = 'accepted' | 'rejected' | 'duplicate' | 'superseded'

export async function decide(db: Database, conversation: Conversation, state: Verdict, reasonText = ''): Promise<void> {
  const ack = ackMapOf(await mapOf(db, conversation), conversation)
  const reasonCode = state === 'rejected' ? rejectionCodeOf(ack) : ack.default_reason_code
  await saveConversation(db, conversation, { state, reasonCode, reasonText })
}

async function standingOf(db: Database, conversation: Conversation): Promise<Conversation | undefined> {
  const { namespace, type, messageId } = conversation
  const states = ['accepted', 'acknowledged'] as const
  const taken = await listConversations(db, { namespace, ids: [messageId], direction: 'inbound', type, states })
  return standingAmong(taken.filter((each) => each.id !== conversation.id && isSameMessage(each, conversation)))
}

/** Settles a message whose revision, or a higher one, is in already. Returns whether it did. */
async function settleRepeat(
  db: Database,
  conversation: Conversation,
  standing: Conversation | undefined,
): Promise<boolean> {
  if (!standing || standing.revision < conversation.revision) return false
  const isRepeat = standing.revision === conversation.revision
  if (isRepeat) {
    const differs =
      standing.digest === conversation.digest ? '' : ', whose content differs; send a higher revision to correct it'
    await addEvent(db, conversation, 'duplicate', { event: 'duplicate', detail: `repeats ${standing.id}${differs}` })
  }
  await decide(db, conversation, isRepeat ? 'duplicate' : 'superseded')
  return true
}

/** Settles what can be settled without storing readings. Otherwise returns the name of the lock to store them under. */
export async function screen(context: WorkerContext, run: RunRef): Promise<string | null> {
  const { db } = context
  const conversation = await getConversation(db, run)
  const { state, role, type, senderId, messageId, reasonText } = conversation
  if (state !== 'received') return null
  if (conversation.answers) await matchAnswer(context, conversation)
  if (role === 'answer') return null
  if (role === 'message' && reasonText) await decide(db, conversation, 'rejected', reasonText)
  else if (!(await settleRepeat(db, conversation, await standingOf(db, conversation)))) {
    return `message-${createHash('sha256')
      .update(JSON.stringify([type, senderId, messageId]))
      .digest('hex')
      .slice(0, 32)}`
  }
  return null
}

/** Notes where a message stores readings, and withdraws those of the revision before that it does not repeat. */
function revisionWatcher(db: Database, conversation: Conversation, replaced: Conversation | undefined): FileWatcher {
  const written = new Map<string, SeriesKey & { range: TimeRange; times: Set<number> }>()
  return {
    onContent(content): void {
      if (content.type !== 'series' || content.readings.times.length === 0) return
      const { datasource, channel, readings } = content
      const { range, times = new Set<number>() } = written.get(seriesIdOf(content)) ?? {}
      if (replaced) for (const time of readings.times) times.add(time)
      written.set(seriesIdOf(content), { datasource, channel, times, range: hull(range, spanOf(readings)) })
    },
    async finish(changes): Promise<void> {
      for (const { datasource, channel, range } of written.values()) {
        changes.addRow('message_series', {
          conversation: conversation.id,
          datasource,
          channel,
          version: changes.version,
          ...range,
        })
      }
      const isRepeated = (series: SeriesKey, time: number): boolean =>
        written.get(seriesIdOf(series))?.times.has(time) ?? false
      for await (const removal of replaced ? removalsOf(db, replaced, isRepeated) : [])
        changes.addReadings(removal, 'outside')
    },
  }
}

/** Under the message's lock: stages its readings, or settles it and returns null. */
export async function stage(context: WorkerContext, ref: RunRef): Promise<StageRef | null> {
  const { db } = context
  const conversation = await getConversation(db, ref)
  if (conversation.state !== 'received') return null
  const standing = await standingOf(db, conversation)
  if (await settleRepeat(db, conversation, standing)) return null
  // The version is taken only now, so that of two revisions the one that gets the lock later is the newer write.
  const [run, { ingest }, version] = await Promise.all([
    context.runs.get(ref),
    mapOf(db, conversation),
    db.nextVersion(),
  ])
  const watcher = revisionWatcher(db, conversation, ingest === false ? undefined : standing)
  if (!conversation.hasSeries) {
    const changes = changesOf(run, version)
    await watcher.finish(changes)
    return withStage(db, run, (staged) => staged.finish(changes))
  }
  const { transformation: transformationId, ...options } = typeof ingest === 'object' ? ingest : {}
  const request: IngestionRun = { fileId: conversation.fileId, transformationId, options }
  try {
    return await parseFile(context, { ...run, request, version }, watcher)
  } catch (error) {
    if (!isFinalRefusal(error)) throw error
    const problems = error instanceof FileRefusal ? error.report.problems.slice(0, 3).map(describeProblem) : []
    await decide(db, conversation, 'rejected', problems.join('; ') || error.message)
    return null
  }
}
