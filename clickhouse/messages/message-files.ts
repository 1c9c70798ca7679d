import { createHash } from 'node:crypto'
import { buffer } from 'node:stream/consumers'
import type { Conversation, Opening } from '../../domain/messages/conversation.ts'
import type { Database } from '../connection/database.ts'
import { getFile, listFiles, readContent, type StoredFile, saveFile, writeContent } from '../ingestion/files.ts'
import { addEvent } from './conversation-events.ts'
import { saveConversation } from './conversations.ts'

type Owner = Pick<Conversation, 'namespace' | 'id' | 'createdBy'>

export interface MessageFile {
  /** Tells it from the conversation's other files. */
  label: string
  name: string
  tags?: Record<string, string>
  bytes: Uint8Array
}

const MAX_NAME_LENGTH = 240

/** Keeps a message as a file. Its id follows from its content, so a step that is repeated adds no second file. */
export async function keepFile(
  db: Database,
  owner: Owner,
  { label, name, tags = {}, bytes }: MessageFile,
): Promise<StoredFile> {
  const { namespace, createdBy } = owner
  const id = `file-${createHash('sha256').update(`${owner.id}\0${label}\0`).update(bytes).digest('hex').slice(0, 20)}`
  const [kept] = await listFiles(db, { namespace, id, limit: 1 })
  if (kept) return kept
  const printable = [...name.replace(/\p{Cc}/gu, ' ')].slice(0, MAX_NAME_LENGTH).join('')
  const content = await writeContent(db, { namespace, id }, [bytes])
  const file = { id, name: printable, tags, createdBy, createdAt: Date.now(), ...content }
  await saveFile(db, namespace, file)
  return file
}

export async function loadFile(db: Database, namespace: string, id: string): Promise<Uint8Array> {
  return buffer(readContent(db, namespace, await getFile(db, { namespace, id })))
}

/** Keeps a message as a tagged file, and records its conversation. */
export async function openConversation(
  db: Database,
  owner: Owner,
  opening: Opening,
  bytes: Uint8Array,
): Promise<Conversation> {
  const { namespace, id, createdBy } = owner
  const { message, direction, type, messageId } = opening
  const name = message.fileName || `${type}-${messageId}`
  const [file, version] = await Promise.all([
    keepFile(db, owner, { label: 'message', name, tags: message.fileTags, bytes }),
    // ClickHouse's clock, since an answer is compared with messages that other processes recorded.
    db.nextVersion(),
  ])
  const createdAt = Math.floor(version / 1000)
  if (direction === 'inbound')
    await addEvent(db, owner, 'received', { event: 'received', detail: type, fileId: file.id })
  return saveConversation(db, { ...opening, namespace, id, createdBy, fileId: file.id, createdAt, updatedAt: 0 })
}
