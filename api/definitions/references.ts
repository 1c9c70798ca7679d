import { getDefinition, listDefinitions } from '../../clickhouse/definitions/definitions.ts'
import { DATASOURCE_COUNT } from '../../domain/datasources/channels.ts'
import type { DefinitionKind } from '../../domain/definitions.ts'
import { isFinalRefusal, Refusal } from '../../domain/errors.ts'
import { AGGREGATIONS, CHANNELS, FLOWS } from '../../domain/kinds.ts'
import type { Reference, Resource, Subject } from './resource.ts'

/** Refuses a definition that is wrong in itself, or that names something missing. It may name itself. */
export async function checkReferences<Body extends object>(
  resource: Resource<Body>,
  subject: Subject,
  body: Body,
): Promise<void> {
  for (const { kind, id, field } of (await resource.inspect?.(subject, body)) ?? []) {
    if ((kind === resource.kind && id === subject.id) || (kind === CHANNELS && id === DATASOURCE_COUNT)) continue
    await getDefinition(subject.services.db, kind, { namespace: subject.namespace, id, field })
  }
}

async function findUser(
  kind: DefinitionKind<unknown>,
  subject: Subject,
  resources: readonly Resource<object>[],
): Promise<string | undefined> {
  const { services, namespace, id } = subject
  const spelling = JSON.stringify(id).slice(1, -1)
  for (const resource of resources) {
    for (const other of await listDefinitions(services.db, resource.kind, { namespace })) {
      if ((resource.kind === kind && other.id === id) || !JSON.stringify(other.body).includes(spelling)) continue
      const references = await resource
        .inspect?.({ ...subject, id: other.id }, other.body)
        .catch((error: unknown): Reference[] => {
          // A definition that is already broken holds on to nothing.
          if (isFinalRefusal(error)) return []
          throw error
        })
      if (references?.some((each) => each.kind === kind && each.id === id)) return `${resource.kind.noun} "${other.id}"`
    }
  }
  const aggregations = await listDefinitions(services.db, AGGREGATIONS, { namespace })
  const live = aggregations.find(
    ({ body }) => body.live && (kind === FLOWS ? body.flowId === id : kind === CHANNELS && body.channels.includes(id)),
  )
  return live && `the live aggregation "${live.id}"`
}

export async function refuseIfUsed(
  kind: DefinitionKind<unknown>,
  subject: Subject,
  resources: readonly Resource<object>[],
): Promise<void> {
  const user = await findUser(kind, subject, resources)
  if (user)
    throw new Refusal(`${kind.noun} "${subject.id}" is used by ${user}; change or delete that first`, { status: 409 })
}
