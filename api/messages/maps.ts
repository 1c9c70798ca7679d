import { MESSAGE_MAPS, TRANSFORMATIONS } from '../../domain/kinds.ts'
import type { MessageMap } from '../../domain/messages/map.ts'
import { checkMap } from '../../formats/messages/map-message.ts'
import type { Reference, Resource } from '../definitions/resource.ts'

export const messageMaps: Resource<MessageMap> = {
  kind: MESSAGE_MAPS,
  tag: 'Messages',
  // A map says which URLs the server calls.
  role: 'admin',
  // Each nested function takes two levels.
  maxDepth: 520,
  async inspect(_, map): Promise<Reference[]> {
    checkMap(map)
    const id = typeof map.ingest === 'object' ? map.ingest.transformation : undefined
    return id === undefined ? [] : [{ kind: TRANSFORMATIONS, id, field: 'ingest.transformation' }]
  },
}
