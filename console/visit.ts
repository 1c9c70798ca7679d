import type { Context, Hono } from 'hono'
import { type Caller, hasRole } from '../domain/access/keys.ts'
import type { Api } from './api.ts'
import { rootOf } from './links.ts'

/** What every page knows of the signed-in user. */
export interface Visit {
  api: Api
  caller: Caller
  namespace: string
}

export interface PageEnv {
  Variables: Visit
}

export type Pages = Hono<PageEnv>
export type PageContext = Context<PageEnv>

/** Decides which buttons to show. The API decides what is allowed. */
export const mayWrite = (context: PageContext): boolean => hasRole(context.var.caller, 'write')

/** Answers a form by sending the browser to a page of the same namespace. */
export function goTo(context: PageContext, address: string): Response {
  return context.redirect(rootOf(context.var.namespace) + address, 303)
}
