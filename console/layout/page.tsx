import { raw } from 'hono/html'
import type { Child, PropsWithChildren } from 'hono/jsx'
import type { JSX } from 'hono/jsx/jsx-runtime'
import { rootOf } from '../links.ts'
import type { PageContext } from '../visit.ts'

export type Html = JSX.Element

/** The first segment of each section's address, its name, and its icon as a path on a 16 by 16 grid. */
const SECTIONS = [
  ['datasources', 'Datasources', 'M1 9h3l2-6 3.5 10 2-4H15'],
  ['files', 'Files', 'M8 10.5V2M4.5 5.5 8 2l3.5 3.5M2 10v4h12v-4'],
  ['runs', 'Runs', 'M4 2.5v11l9-5.5z'],
  ['schedules', 'Schedules', 'M8 1.5a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13M8 4.5V8l2.5 1.5'],
  ['flows', 'Flows', 'M2 2h5v4H2zM9 10h5v4H9zM4.5 6v6H9'],
  ['rules', 'Rules', 'M5 4 1.5 8 5 12M11 4l3.5 4L11 12M9 2.5l-2 11'],
  ['event-rules', 'Event rules', 'M9 1.5 3 9h4.5L7 14.5 13 7H8.5z'],
] as const

export function Document({ title, base, children }: PropsWithChildren<{ title: string; base?: string }>): Html {
  return (
    <>
      {raw('<!doctype html>')}
      <html lang="en">
        <head>
          <meta charset="utf-8" />
          <meta name="viewport" content="width=device-width, initial-scale=1" />
          <title>{`${title} · Meterloom`}</title>
          {base && <base href={base} />}
          <link rel="icon" href="/console/logo.svg" />
          <link rel="stylesheet" href="/console/main.css" />
          <script type="module" src="/console/main.js" />
        </head>
        <body>{children}</body>
      </html>
    </>
  )
}

export function Brand({ href = '/console' }: { href?: string }): Html {
  return (
    <a class="brand" href={href}>
      <img src="/console/logo.svg" alt="" width="26" height="26" />
      Meterloom
    </a>
  )
}

function Sidebar({ context, section }: { context: PageContext; section: string }): Html {
  const { namespace, caller } = context.var
  return (
    <header class="sidebar">
      <Brand href="datasources" />
      <nav aria-label="Sections">
        {SECTIONS.map(([address, name, icon]) => (
          <a href={address} aria-current={address === section ? 'page' : undefined}>
            <svg viewBox="0 0 16 16" aria-hidden="true">
              <path d={icon} />
            </svg>
            {name}
          </a>
        ))}
      </nav>
      <div class="account">
        <form action="/console">
          <label>
            <span>Namespace</span>
            <input name="namespace" value={namespace} list="namespaces" required autocomplete="off" />
          </label>
          <datalist id="namespaces">
            {caller.namespaces?.map((name) => (
              <option value={name} />
            ))}
          </datalist>
        </form>
        <a href="/docs">API docs</a>
        <form method="post" action="/console/sign-out">
          <button type="submit" title={`Signed in with the key ${caller.id}, role ${caller.role}`}>
            Sign out
          </button>
        </form>
      </div>
    </header>
  )
}

export interface PageParts {
  title: string
  /** Beside the title. */
  badge?: Child
  /** Under the title. */
  lead?: Child
  actions?: Child
  /** After how many seconds the browser fetches the page again. */
  refresh?: number | undefined
  status?: number
}

/** Answers with a page of the signed-in console. */
export async function showPage(context: PageContext, parts: PageParts, content: Child): Promise<Response> {
  const { title, badge, lead, actions, refresh, status = 200 } = parts
  const { pathname, search } = new URL(context.req.url)
  const [section = '', item] = pathname.split('/').slice(3)
  const parent = item && SECTIONS.find(([address]) => address === section)
  const page = (
    <Document title={title} base={rootOf(context.var.namespace)}>
      <a class="skip" href={`${pathname}${search}#main`}>
        Skip to content
      </a>
      <Sidebar context={context} section={section} />
      <main id="main" tabindex={-1} data-refresh={refresh}>
        <div class="heading">
          <div>
            {parent && (
              <a class="crumb" href={parent[0]}>
                {parent[1]}
              </a>
            )}
            <div class="title">
              <h1>{title}</h1>
              {badge}
            </div>
            {lead && <p class="muted">{lead}</p>}
          </div>
          <div class="actions">{actions}</div>
        </div>
        {content}
      </main>
    </Document>
  )
  return new Response((await context.html(page)).body, {
    status,
    headers: { 'Content-Type': 'text/html; charset=utf-8' },
  })
}
