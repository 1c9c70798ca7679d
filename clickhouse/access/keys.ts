import { z } from 'zod'
import { type ApiKey, roleSchema } from '../../domain/access/keys.ts'
import type { Database } from '../connection/database.ts'

const rowSchema = z.object({
  hash: z.string(),
  id: z.string(),
  name: z.string(),
  role: roleSchema,
  namespaces: z.array(z.string()).transform((names) => (names.length > 0 ? names : null)),
  createdAt: z.number(),
  expiresAt: z.number().nullable(),
  revoked: z.boolean(),
})

/** All keys in order of id, or the one with `hash`. */
export function listKeys(db: Database, hash?: string): Promise<ApiKey[]> {
  return db.rows(
    rowSchema,
    `SELECT hash, id, name, role, namespaces, created_at AS createdAt, expires_at AS expiresAt, revoked FROM api_keys
     ${hash === undefined ? '' : 'WHERE hash = {hash:String}'} ORDER BY id, version DESC LIMIT 1 BY id`,
    { hash: hash ?? '' },
  )
}

export async function saveKey(db: Database, { createdAt, expiresAt, namespaces, ...key }: ApiKey): Promise<void> {
  const version = await db.nextVersion()
  await db.insert('api_keys', [
    { ...key, version, namespaces: namespaces ?? [], created_at: createdAt, expires_at: expiresAt },
  ])
}
