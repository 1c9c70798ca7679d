import { listVersions } from '../../clickhouse/definitions/definitions.ts'
import type { DefinitionKind } from '../../domain/definitions.ts'
import { STATE } from '../../domain/events/engine.ts'
import type { Subject } from '../definitions/resource.ts'
import { awaitState } from './wait.ts'

const PATIENCE_MS = 5000

/**
 * Tells the engine of a stored change. It holds for every later message in any case; the wait is so that the answer can
 * show whether a rule has started.
 */
export async function putIntoForce<Body>(kind: DefinitionKind<Body>, subject: Subject): Promise<void> {
  const { services, namespace, id } = subject
  const [newest] = await listVersions(services.db, kind, { namespace, id, limit: 1 })
  if (!newest) return
  await services.events.definitionsChanged(namespace)
  const key = `${STATE.applied}${kind.name}/${id}`
  await awaitState(services, { namespace, key, timeoutMs: PATIENCE_MS }, (version) => Number(version) >= newest.version)
}
