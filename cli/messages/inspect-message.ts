import { randomUUID } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { Refusal } from '../../domain/errors.ts'
import type { CommonMessage } from '../../domain/messages/common-message.ts'
import { type MessageMap, mappingSchema, messageMapSchema } from '../../domain/messages/map.ts'
import { describeIssues, parseOrRefuse } from '../../domain/validation.ts'
import { holdsSeries } from '../../formats/messages/inbound.ts'
import { checkMap, mapMessage } from '../../formats/messages/map-message.ts'
import { Message } from '../../formats/messages/message.ts'
import { checkMessageSize } from '../../formats/messages/xml.ts'
import { readDocument } from '../definitions/documents.ts'
import { sizeOf } from '../files.ts'
import { formatTable, printable } from '../table.ts'

export interface InspectedMessage {
  message: CommonMessage
  /** The same, for people. */
  table: string
  /** How the server would read its series; undefined if it would not. */
  ingest: Exclude<MessageMap['ingest'], boolean>
}

/** Maps a message as the server would. A map that lacks mandatory parts is only warned of, so it can be built up. */
export async function inspectMessage(path: string, mapFile: string): Promise<InspectedMessage> {
  const document = await readDocument(mapFile)
  const mapping = parseOrRefuse(mappingSchema, document, mapFile)
  const { data: map, error } = messageMapSchema.safeParse(document)
  checkMap(map ?? mapping)
  if (error) console.error(`${mapFile} cannot be saved yet: ${printable(describeIssues(error))}`)
  checkMessageSize(await sizeOf(path), `the message ${path}`)
  const parsed = Message.read(await readFile(path))
  const { message, problems } = mapMessage(mapping, parsed, { now: Date.now(), newId: randomUUID })
  if (problems.length > 0) throw new Refusal(`${path} cannot be mapped: ${printable(problems.join('; '))}`)
  const options = typeof map?.ingest === 'object' ? map.ingest : {}
  return { message, table: formatMessage(message), ingest: holdsSeries(parsed, map?.ingest) ? options : undefined }
}

function formatMessage({ header, fields, fileName, fileTags }: CommonMessage): string {
  const rows = Object.entries({ header, field: fields, tag: fileTags }).flatMap(([part, values]) =>
    Object.entries(values).map(([name, value]) => [part, name, value]),
  )
  return formatTable(['PART', 'NAME', 'VALUE'], [['file', 'name', fileName], ...rows])
}
