import { createCipheriv, createDecipheriv, randomBytes, scryptSync } from 'node:crypto'
import type { Context } from 'hono'
import { deleteCookie, getCookie, setCookie } from 'hono/cookie'
import { z } from 'zod'
import { DAY } from '../../domain/time/zones.ts'

const LIFETIME = 7 * DAY
const CIPHER = 'aes-256-gcm'
const NONCE_BYTES = 12
const TAG_BYTES = 16
const COOKIE_PATH = '/console'

const contentSchema = z.object({ key: z.string(), expiresAt: z.number() })

/** Browsers share cookies between the ports of one host, so each port gets a name of its own. */
const cookieName = ({ req }: Context): string => `meterloom${new URL(req.url).port}`

/**
 * A session is the user's key, encrypted, in a cookie. So any API process with the same admin key can read it, a
 * revoked key ends its sessions, and another server on the same host that is sent the cookie learns no key.
 */
export class Sessions {
  readonly #adminKey: string
  #derived: Buffer | undefined

  constructor(adminKey: string) {
    this.#adminKey = adminKey
  }

  /** Slow to derive, since a person may have chosen the admin key. */
  get #secret(): Buffer {
    this.#derived ??= scryptSync(this.#adminKey, 'meterloom console sessions', 32)
    return this.#derived
  }

  begin(context: Context, key: string): void {
    const nonce = randomBytes(NONCE_BYTES)
    const cipher = createCipheriv(CIPHER, this.#secret, nonce)
    const content = JSON.stringify({ key, expiresAt: Date.now() + LIFETIME })
    const sealed = Buffer.concat([nonce, cipher.update(content), cipher.final(), cipher.getAuthTag()])
    setCookie(context, cookieName(context), sealed.toString('base64url'), {
      path: COOKIE_PATH,
      httpOnly: true,
      sameSite: 'Lax',
      secure: context.req.header('X-Forwarded-Proto') === 'https',
      maxAge: LIFETIME / 1000,
    })
  }

  /** Undefined without a cookie, and for one that is old, altered or another installation's. */
  keyOf(context: Context): string | undefined {
    const sealed = Buffer.from(getCookie(context, cookieName(context)) ?? '', 'base64url')
    try {
      const nonce = sealed.subarray(0, NONCE_BYTES)
      const decipher = createDecipheriv(CIPHER, this.#secret, nonce, { authTagLength: TAG_BYTES })
      decipher.setAuthTag(sealed.subarray(-TAG_BYTES))
      const text = Buffer.concat([decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()])
      const { key, expiresAt } = contentSchema.parse(JSON.parse(text.toString()))
      return expiresAt > Date.now() ? key : undefined
    } catch {
      return undefined
    }
  }

  end(context: Context): void {
    deleteCookie(context, cookieName(context), { path: COOKIE_PATH })
  }
}
