import { z } from 'zod'
import { path } from '../links.ts'
import { goTo, type PageContext } from '../visit.ts'

export const acceptedSchema = z.object({ runId: z.string() })

/** Starts work, and sends the browser to its run. */
export async function startRun(context: PageContext, route: string, body: object = {}): Promise<Response> {
  const { runId } = await context.var.api.post(acceptedSchema, route, { body: JSON.stringify(body) })
  return goTo(context, path`runs/${runId}`)
}
