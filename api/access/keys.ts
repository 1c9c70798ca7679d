import { randomBytes } from 'node:crypto'
import { z } from 'zod'
import { listKeys, saveKey } from '../../clickhouse/access/keys.ts'
import { type ApiKey, callerSchema, keyInputSchema, reaches } from '../../domain/access/keys.ts'
import { Refusal } from '../../domain/errors.ts'
import { formatInstant, formatInstantOrNull, parseInstant } from '../../domain/time/instants.ts'
import { Zone } from '../../domain/time/zones.ts'
import { decodeCursor, pageOf, pageQuery, pageSchema } from '../http/paging.ts'
import type { Routes } from '../http/routes.ts'
import { hashKey, newSecret } from './secrets.ts'

const keySchema = callerSchema.extend({
  name: z.string(),
  createdAt: z.string(),
  expiresAt: z.string().nullable(),
  revoked: z.boolean(),
})

function present({ hash: _, createdAt, expiresAt, ...key }: ApiKey): z.infer<typeof keySchema> {
  return {
    ...key,
    createdAt: formatInstant(createdAt),
    expiresAt: formatInstantOrNull(expiresAt),
  }
}

/** A key that could make one with a longer life would never really expire. */
function expiryOf(asked: string | undefined, latest: number | null): number | null {
  if (asked === undefined) return latest
  const expiresAt = parseInstant(asked, new Zone('UTC'), 'expiresAt')
  if (latest !== null && expiresAt > latest) {
    const reason = `a key cannot outlast the key that makes it, which expires at ${formatInstant(latest)}`
    throw new Refusal(`expiresAt: ${reason}`, { status: 403 })
  }
  return expiresAt
}

export function addKeyRoutes(routes: Routes): void {
  const { db } = routes.services
  const common = { tag: 'Keys', role: 'admin', path: '/v1/keys' } as const

  routes.add(
    {
      ...common,
      method: 'post',
      summary: 'Make a key; its secret is shown only here',
      body: keyInputSchema,
      response: keySchema.extend({ key: z.string() }),
      status: 201,
      audited: false,
    },
    async ({ body, caller, namespace }) => {
      const namespaces = body.namespaces ?? caller.namespaces
      if (!reaches(caller, namespaces))
        throw new Refusal('namespaces: a key cannot reach further than the key that makes it', { status: 403 })
      const own = (await listKeys(db)).find(({ id }) => id === caller.id)
      const secret = newSecret()
      const key: ApiKey = {
        id: `key-${randomBytes(8).toString('hex')}`,
        name: body.name,
        role: body.role,
        namespaces,
        hash: hashKey(secret),
        createdAt: Date.now(),
        expiresAt: expiryOf(body.expiresAt, own?.expiresAt ?? null),
        revoked: false,
      }
      await saveKey(db, key)
      const reach = namespaces?.join(', ') ?? 'every namespace'
      await routes.audit({ namespace, caller }, `POST /v1/keys: ${key.id}, ${key.role} in ${reach}`)
      return { ...present(key), key: secret }
    },
  )

  routes.add(
    { ...common, method: 'get', summary: 'List keys', query: z.object(pageQuery()), response: pageSchema(keySchema) },
    async ({ query: { limit, cursor }, caller }) => {
      const after = decodeCursor(z.string(), cursor) ?? ''
      const keys = (await listKeys(db)).filter(({ id, namespaces }) => id > after && reaches(caller, namespaces))
      return pageOf(keys, { limit, present, positionOf: ({ id }) => id })
    },
  )

  routes.add(
    {
      ...common,
      method: 'delete',
      path: '/v1/keys/{id}',
      summary: 'Revoke a key',
      params: z.object({ id: z.string() }),
      status: 204,
    },
    async ({ params, caller }) => {
      const key = (await listKeys(db)).find(({ id, namespaces }) => id === params.id && reaches(caller, namespaces))
      if (!key) throw new Refusal(`key "${params.id}" does not exist`, { status: 404 })
      await saveKey(db, { ...key, revoked: true })
    },
  )

  routes.add(
    {
      ...common,
      method: 'get',
      path: '/v1/caller',
      role: 'read',
      anyNamespace: true,
      summary: 'What the calling key may do',
      response: callerSchema,
    },
    async ({ caller }) => caller,
  )
}
