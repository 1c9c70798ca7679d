import { listKeys } from '../../clickhouse/access/keys.ts'
import { type Caller, hasRole, type Role, reaches } from '../../domain/access/keys.ts'
import { Refusal } from '../../domain/errors.ts'
import { namespaceSchema } from '../../domain/ids.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import type { ApiServices } from '../services.ts'
import { hashKey } from './secrets.ts'

const ADMIN: Caller = { id: 'admin', role: 'admin', namespaces: null }

function secretOf(headers: Headers, basic: boolean): string {
  const [, scheme = '', credentials = ''] = /^(\w+) +(.+)$/.exec(headers.get('Authorization') ?? '') ?? []
  if (scheme.toLowerCase() === 'bearer') return credentials
  if (basic && scheme.toLowerCase() === 'basic')
    return Buffer.from(credentials, 'base64')
      .toString()
      .replace(/^[^:]*:/, '')
  throw new Refusal('send an API key in the header "Authorization: Bearer KEY"', { status: 401 })
}

/** Whose key `secret` is. Hashes are compared, so the time that it takes tells nothing about a key. */
export async function identify(
  { db, adminKey }: Pick<ApiServices, 'db' | 'adminKey'>,
  secret: string,
): Promise<Caller> {
  const hash = hashKey(secret)
  if (hash === hashKey(adminKey)) return ADMIN
  const [key] = await listKeys(db, hash)
  if (!key) throw new Refusal('the API key is not known', { status: 401 })
  if (key.revoked) throw new Refusal('the API key was revoked', { status: 401 })
  if (key.expiresAt !== null && key.expiresAt <= Date.now())
    throw new Refusal('the API key has expired', { status: 401 })
  return { id: key.id, role: key.role, namespaces: key.namespaces }
}

export function requireRole(caller: Caller, role: Role): void {
  if (!hasRole(caller, role))
    throw new Refusal(`this needs a key with the role ${role}, not ${caller.role}`, { status: 403 })
}

export async function authorize(
  services: ApiServices,
  headers: Headers,
  { role, basic = false, anyNamespace = false }: { role: Role; basic?: boolean; anyNamespace?: boolean },
): Promise<{ caller: Caller; namespace: string }> {
  const caller = await identify(services, secretOf(headers, basic))
  const namespace = parseOrRefuse(namespaceSchema, headers.get('X-Namespace') || 'default', 'X-Namespace')
  if (!anyNamespace && !reaches(caller, [namespace])) {
    throw new Refusal(`the API key does not reach the namespace "${namespace}" (X-Namespace)`, { status: 403 })
  }
  requireRole(caller, role)
  return { caller, namespace }
}

/** For what tells of the whole installation. */
export function requireEveryNamespace(caller: Caller): void {
  if (!reaches(caller, null)) throw new Refusal('this needs a key that reaches every namespace', { status: 403 })
}
