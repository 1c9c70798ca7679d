import type { Context, Next } from 'hono'

const HEADERS = {
  'Content-Security-Policy': "default-src 'self'; base-uri 'self'; form-action 'self'; frame-ancestors 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'same-origin',
}

/** SameSite cookies are not enough: to a browser, every port of one host is the same site. */
function isSameOrigin({ req }: Context): boolean {
  const site = req.header('Sec-Fetch-Site')
  if (site) return site === 'same-origin'
  const origin = req.header('Origin') ?? ''
  return URL.canParse(origin) && new URL(origin).host === req.header('Host')
}

/** Lets only the console's own pages change anything, and keeps those pages to their own scripts and out of frames. */
export async function guard(context: Context, next: Next): Promise<Response | undefined> {
  if (!['GET', 'HEAD'].includes(context.req.method) && !isSameOrigin(context))
    return context.text('This request did not come from a page of the console. Programs use the API: see /docs.', 403)
  await next()
  for (const [name, value] of Object.entries(HEADERS)) context.res.headers.set(name, value)
  if (!context.res.headers.has('Cache-Control')) context.res.headers.set('Cache-Control', 'no-store')
  return undefined
}
