import { STATUS_CODES } from 'node:http'
import type { Context } from 'hono'
import { Brand, Document, showPage } from './page.tsx'
import { Empty } from './parts.tsx'
import { sentence } from './wording.ts'

function adviceFor(status: number): string {
  if (status === 403) return 'Choose another namespace, or sign out and use a key that may do this.'
  if (status === 404) return 'Check the address and the namespace, or start again from the menu.'
  if (status >= 500) return 'Try again in a moment. If it keeps failing, the cause is in the log of the server.'
  return 'Go back, and change what it names.'
}

export async function showFailure(context: Context, status: number, detail: string): Promise<Response> {
  const title = STATUS_CODES[status] ?? 'Error'
  const content = (
    <div class="card" role="alert">
      <Empty title={sentence(detail)}>{adviceFor(status)}</Empty>
    </div>
  )
  if (context.get('api')) return showPage(context, { title, status }, content)
  const bare = await context.html(
    <Document title={title}>
      <main class="sign-in">
        <Brand />
        {content}
      </main>
    </Document>,
  )
  return new Response(bare.body, { status, headers: bare.headers })
}
