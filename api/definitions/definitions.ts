import { isDeepStrictEqual } from 'node:util'
import { z } from 'zod'
import {
  findDefinition,
  getDefinition,
  listDefinitions,
  listVersions,
} from '../../clickhouse/definitions/definitions.ts'
import { beginChanges, commit } from '../../clickhouse/writes/commit.ts'
import type { Definition } from '../../domain/definitions.ts'
import { idSchema } from '../../domain/ids.ts'
import { formatVersion } from '../../domain/time/instants.ts'
import { decodeCursor, flagSchema, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Call, Routes } from '../http/routes.ts'
import { checkReferences, refuseIfUsed } from './references.ts'
import type { Resource, Subject } from './resource.ts'

const withArticle = (noun: string): string => `${/^[aeiou]/.test(noun) ? 'an' : 'a'} ${noun}`

const params = z.object({ id: idSchema })
const stampFields = { id: z.string(), version: z.number(), updatedAt: z.string(), updatedBy: z.string() }

function stampOf({ id, version, createdBy }: Definition<unknown>): z.infer<z.ZodObject<typeof stampFields>> {
  return { id, version, updatedAt: formatVersion(version), updatedBy: createdBy }
}

/** Stores a new version, unless the body is the one that is stored. A null body deletes. */
export async function writeDefinition<Body extends object>(
  resource: Resource<Body>,
  subject: Subject,
  { body, author }: { body: Body | null; author: string },
): Promise<Definition<Body | null>> {
  const { services, namespace, id } = subject
  let stored: Definition<Body | null> | undefined = await findDefinition(services.db, resource.kind, subject)
  if (!stored || !isDeepStrictEqual(stored.body, JSON.parse(JSON.stringify(body)))) {
    const changes = await beginChanges(services.db, namespace, author)
    changes.define(resource.kind, id, body)
    await commit(services, changes)
    stored = { id, version: changes.version, createdBy: author, body }
  }
  await resource.afterWrite?.(subject, body)
  return stored
}

function addResource<Body extends object>(
  routes: Routes,
  resource: Resource<Body>,
  all: readonly Resource<object>[],
): void {
  const { services } = routes
  const { db } = services
  const { kind, tag, role } = resource
  const path = `/v1/${kind.name}/{id}`
  const response = z
    .looseObject({ ...stampFields, ...resource.shown })
    .describe('The fields of the definition, and these')
  const subjectOf = ({ namespace, params: { id } }: Call<{ id: string }>): Subject => ({ services, namespace, id })
  const present = async (namespace: string, definition: Definition<Body>): Promise<z.input<typeof response>> => ({
    ...definition.body,
    ...(await resource.present?.({ services, namespace, id: definition.id }, definition.body)),
    ...stampOf(definition),
  })

  const query = z.object({ dryRun: flagSchema.describe('Check it, and store nothing') })
  routes.add(
    {
      method: 'put',
      path,
      tag,
      role,
      summary: `Create or replace ${withArticle(kind.noun)}`,
      params,
      query,
      body: kind.schema,
      maxDepth: resource.maxDepth,
      response,
    },
    async (call) => {
      const { body, caller, namespace } = call
      const subject = subjectOf(call)
      await checkReferences(resource, subject, body)
      if (call.query.dryRun) return { ...body, ...stampOf({ id: subject.id, version: 0, createdBy: caller.id, body }) }
      return present(namespace, { ...(await writeDefinition(resource, subject, { body, author: caller.id })), body })
    },
  )

  routes.add(
    { method: 'get', path, tag, role: 'read', summary: `Get ${withArticle(kind.noun)}`, params, response },
    async (call) => present(call.namespace, await getDefinition(db, kind, subjectOf(call))),
  )

  routes.add(
    {
      method: 'delete',
      path,
      tag,
      role,
      summary: `Delete ${withArticle(kind.noun)}; its versions stay`,
      params,
      status: 204,
    },
    async (call) => {
      const subject = subjectOf(call)
      // An earlier deletion may have been stored without taking effect outside the store.
      if (!(await findDefinition(db, kind, subject))) await resource.afterWrite?.(subject, null)
      await getDefinition(db, kind, subject)
      await resource.checkDelete?.(subject)
      await refuseIfUsed(kind, subject, all)
      await writeDefinition(resource, subject, { body: null, author: call.caller.id })
    },
  )

  const listing = { method: 'get', tag, role: 'read', query: z.object(pageQuery()) } as const
  routes.add(
    { ...listing, path: `/v1/${kind.name}`, summary: `List each ${kind.noun}`, response: pageSchema(response) },
    async ({ namespace, query: { limit, cursor } }) => {
      const rows = await listDefinitions(db, kind, {
        namespace,
        after: decodeCursor(z.string(), cursor),
        limit: limit + 1,
      })
      const page = pageOf(rows, { limit, present: (row) => present(namespace, row), positionOf: ({ id }) => id })
      return { ...page, items: await Promise.all(page.items) }
    },
  )

  routes.add(
    {
      ...listing,
      path: `${path}/versions`,
      summary: `List the versions of ${withArticle(kind.noun)}, newest first`,
      params,
      response: pageSchema(z.looseObject(stampFields)),
    },
    async (call) => {
      const { limit, cursor } = call.query
      const rows = await listVersions(db, kind, {
        ...subjectOf(call),
        before: decodeCursor(z.int().min(0), cursor),
        limit: limit + 1,
      })
      if (rows.length === 0 && cursor === undefined) await getDefinition(db, kind, subjectOf(call))
      return pageOf(rows, {
        limit,
        present: (row) => ({ ...(row.body ?? { deleted: true }), ...stampOf(row) }),
        positionOf: ({ version }) => version,
      })
    },
  )
}

export function addDefinitionRoutes(routes: Routes, resources: readonly Resource<object>[]): void {
  for (const resource of resources) addResource(routes, resource, resources)
}
