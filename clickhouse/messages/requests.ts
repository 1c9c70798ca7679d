import type { Definition } from '../../domain/definitions.ts'
import { Refusal } from '../../domain/errors.ts'
import { MESSAGE_MAPS } from '../../domain/kinds.ts'
import type { Conversation } from '../../domain/messages/conversation.ts'
import { baseUrlOf, polledBlocks } from '../../domain/messages/hub.ts'
import type { MessageMap } from '../../domain/messages/map.ts'
import { POLL, type PollRequest } from '../../domain/messages/requests.ts'
import type { RunFields } from '../../domain/runs/run.ts'
import type { Database } from '../connection/database.ts'
import { getDefinition, listDefinitions } from '../definitions/definitions.ts'

export function loadMaps(db: Database, namespace: string, asOf?: number): Promise<Definition<MessageMap>[]> {
  return listDefinitions(db, MESSAGE_MAPS, { namespace, asOf })
}

/** The map as it was when the conversation began. */
export async function mapOf(db: Database, { namespace, map }: Conversation): Promise<MessageMap> {
  return (await getDefinition(db, MESSAGE_MAPS, { namespace, id: map.id, asOf: map.version })).body
}

/** Checks a request to poll, whether it comes from the API or from a schedule. */
export async function resolvePoll(db: Database, namespace: string, request: PollRequest): Promise<RunFields> {
  const { soap_hub: hub } = (await getDefinition(db, MESSAGE_MAPS, { namespace, id: request.type, field: 'type' })).body
  if (polledBlocks(hub).length === 0) {
    throw new Refusal(`type: the map "${request.type}" has no soap_hub.message.urls.list, so its hub cannot be polled`)
  }
  if (request.environment) baseUrlOf(hub, request.environment)
  return { kind: POLL, summary: `Poll ${hub.name} for ${request.type}`, request: { ...request } }
}
