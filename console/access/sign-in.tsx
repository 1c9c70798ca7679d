import { randomBytes } from 'node:crypto'
import type { Context, Hono } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import { timingSafeEqual } from 'hono/utils/buffer'
import { z } from 'zod'
import { DAY } from '../../domain/time/zones.ts'
import { Api, ApiProblem, type CallApi } from '../api.ts'
import { Brand, Document } from '../layout/page.tsx'
import { Notice } from '../layout/parts.tsx'
import { rootOf, withQuery } from '../links.ts'
import type { Sessions } from './sessions.ts'

const SIGN_IN = '/console/sign-in'
const LINK_LIFETIME = DAY
const MAX_FORM_BYTES = 16 * 1024

const formSchema = z.object({ key: z.string().trim(), next: z.string().optional() })

export const homeOf = (namespace: string): string => `${rootOf(namespace)}datasources`

/** Sends a visitor to the sign-in page, and from there back to the page that they asked for. */
export function askToSignIn(context: Context): Response {
  const { pathname, search } = new URL(context.req.url)
  return context.redirect(withQuery(SIGN_IN, { next: context.req.method === 'GET' ? pathname + search : '' }), 303)
}

function showForm(context: Context, next: string | undefined, problem?: string): Response | Promise<Response> {
  return context.html(
    <Document title="Sign in">
      <main class="sign-in" id="main">
        <Brand />
        <form class="card padded" method="post" action={SIGN_IN}>
          <h1>Sign in</h1>
          {problem && <Notice tone="bad">{problem}</Notice>}
          <input type="hidden" name="next" value={next} />
          <label>
            API key
            <input type="password" name="key" required autofocus autocomplete="current-password" />
          </label>
          <button type="submit" class="primary">
            Sign in
          </button>
          <p class="muted">
            Or open the link that <code>meterloom serve</code> printed. The first key is in the file{' '}
            <code>api-key</code> of the data folder, and <code>meterloom keys</code> makes more.
          </p>
        </form>
      </main>
    </Document>,
    problem ? 401 : 200,
  )
}

/** Adds the ways in and out, and returns the path of a link that signs in as the admin for a day. */
export function addSignIn(
  app: Hono,
  { callApi, adminKey, sessions }: { callApi: CallApi; adminKey: string; sessions: Sessions },
): string {
  const token = randomBytes(24).toString('base64url')
  const expiresAt = Date.now() + LINK_LIFETIME

  app.get(SIGN_IN, async (context) => {
    const given = context.req.query('token')
    if (given === undefined) return showForm(context, context.req.query('next'))
    if (Date.now() > expiresAt || !(await timingSafeEqual(given, token)))
      return showForm(context, '', 'This link no longer works: it lasts a day, or until the server stops.')
    sessions.begin(context, adminKey)
    return context.redirect(homeOf('default'), 303)
  })

  app.post(SIGN_IN, bodyLimit({ maxSize: MAX_FORM_BYTES }), async (context) => {
    const { key = '', next = '' } = formSchema.safeParse(await context.req.parseBody().catch(() => ({}))).data ?? {}
    if (!/^[ -~]+$/.test(key)) return showForm(context, next, 'That is not an API key.')
    const api = new Api(callApi, { key, namespace: 'default', signal: context.req.raw.signal })
    try {
      const { namespaces } = await api.caller()
      sessions.begin(context, key)
      return context.redirect(/^\/console\/[!-~]+$/.test(next) ? next : homeOf(namespaces?.[0] ?? 'default'), 303)
    } catch (error) {
      if (!(error instanceof ApiProblem)) throw error
      return showForm(context, next, `Not signed in: ${error.message}.`)
    }
  })

  app.post('/console/sign-out', (context) => {
    sessions.end(context)
    return context.redirect(SIGN_IN, 303)
  })

  return withQuery(SIGN_IN, { token })
}
