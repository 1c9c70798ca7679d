import { setTimeout } from 'node:timers/promises'
import type { Message } from '../../domain/events/messages.ts'
import type { Database } from '../connection/database.ts'
import type { Bells } from './bells.ts'
import { readCommits, readHead } from './commits.ts'
import { type Outlet, readMark, writeMark } from './marks.ts'

const COMMITS_AT_A_TIME = 4
/** The embedded broker dies with this process, so what it was given just before may not have reached its subscribers. */
const MARK_DELAY_MS = { outside: 200, embedded: 1000 }

export interface OutletKey {
  namespace: string
  name: Outlet
}

/** Lets a broker's messages begin with the next commit. */
export async function skipOutbox(db: Database, key: OutletKey): Promise<void> {
  await writeMark(db, { ...key, value: String((await readHead(db, key.namespace)).position) })
}

/**
 * Hands each committed message to `send` in order, going on from where the last call for this outlet had surely got to.
 * Once `signal` is aborted it sends what is left, and ends.
 */
export async function followOutbox(
  { db, bells }: { db: Database; bells: Bells },
  key: OutletKey,
  { send, signal }: { send(messages: Message[]): Promise<void>; signal: AbortSignal },
): Promise<void> {
  const { namespace } = key
  let after = Number((await readMark(db, key))?.value ?? 0)
  let marked = after
  let marking: Promise<void> | undefined
  // A mark that is lost only has messages sent again.
  const mark = async (): Promise<void> => {
    while (marked < after) {
      marked = after
      await setTimeout(MARK_DELAY_MS[key.name], undefined, { signal }).catch(() => undefined)
      await writeMark(db, { ...key, value: String(marked) }).catch(() => undefined)
    }
    marking = undefined
  }
  const bell = bells.listen(namespace, 'commit')
  try {
    for (;;) {
      const isLastLook = signal.aborted
      const commits = await readCommits(db, { namespace, after, limit: COMMITS_AT_A_TIME })
      for (const { position, messages } of commits) {
        const outgoing = messages.filter((message) => message.outgoing)
        if (outgoing.length > 0) await send(outgoing)
        after = position
        if (outgoing.length > 0) marking ??= mark()
      }
      if (commits.length === COMMITS_AT_A_TIME) continue
      if (isLastLook) return
      await bell.wait(signal)
    }
  } finally {
    bell.close()
    await marking
  }
}
