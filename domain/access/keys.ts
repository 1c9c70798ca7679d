import { z } from 'zod'
import { namespaceSchema } from '../ids.ts'
import { timeSchema } from '../time/schemas.ts'

export const ROLES = ['read', 'write', 'admin'] as const
export const roleSchema = z.enum(ROLES)
export type Role = z.infer<typeof roleSchema>

/** Who is calling, and what they may do. */
export const callerSchema = z.object({
  id: z.string(),
  role: roleSchema,
  namespaces: z.array(z.string()).nullable().describe('Null means every namespace'),
})

export type Caller = z.infer<typeof callerSchema>

export interface ApiKey extends Caller {
  name: string
  /** SHA-256 of the secret, which is random enough to need no salt. */
  hash: string
  createdAt: number
  expiresAt: number | null
  revoked: boolean
}

export const keyInputSchema = z.strictObject({
  name: z.string().min(1).max(256),
  role: roleSchema.default('read'),
  namespaces: z.array(namespaceSchema).min(1).max(100).optional().describe('Absent means those of the calling key'),
  expiresAt: timeSchema.optional().describe('Absent means when the calling key expires, if it does'),
})

export function hasRole(caller: Caller, needed: Role): boolean {
  return ROLES.indexOf(caller.role) >= ROLES.indexOf(needed)
}

/** Whether `caller` reaches all of `namespaces`, where null stands for every namespace. */
export function reaches(caller: Caller, namespaces: readonly string[] | null): boolean {
  return caller.namespaces === null || (namespaces?.every((name) => caller.namespaces?.includes(name)) ?? false)
}
