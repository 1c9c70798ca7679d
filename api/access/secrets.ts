import { createHash, randomBytes } from 'node:crypto'

/** The secret of a new API key. */
export function newSecret(): string {
  return `mlk_${randomBytes(32).toString('base64url')}`
}

/** What is stored of a secret. */
export function hashKey(secret: string): string {
  return createHash('sha256').update(secret).digest('hex')
}
