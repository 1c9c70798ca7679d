import { type Context, Hono } from 'hono'
import { HTTPException } from 'hono/http-exception'
import type { Logger } from 'pino'
import { Refusal } from '../domain/errors.ts'
import { namespaceSchema } from '../domain/ids.ts'
import { parseOrRefuse } from '../domain/validation.ts'
import { guard } from './access/guard.ts'
import { Sessions } from './access/sessions.ts'
import { addSignIn, askToSignIn, homeOf } from './access/sign-in.tsx'
import { addExplainPage } from './aggregation/explain.tsx'
import { Api, ApiProblem, type CallApi } from './api.ts'
import { addAssets } from './assets.ts'
import { addDatasourcePage } from './datasources/datasource.tsx'
import { addSearchPage } from './datasources/search.tsx'
import { addEventRulePages } from './events/event-rules.tsx'
import { addFlowPages } from './flows/flows.tsx'
import { addRulePages } from './flows/rules.tsx'
import { addFilePages } from './ingestion/files.tsx'
import { showFailure } from './layout/failure.tsx'
import { addRunPage } from './runs/run.tsx'
import { addRunsPage } from './runs/runs.tsx'
import { addSchedulePages } from './schedules/schedules.tsx'
import type { PageEnv } from './visit.ts'

export interface ConsoleOptions {
  callApi: CallApi
  adminKey: string
  log: Logger
}

const NAMESPACED = '/console/:namespace'

function createPages(callApi: CallApi, sessions: Sessions): Hono<PageEnv> {
  const pages = new Hono<PageEnv>()
  pages.use(async (context, next) => {
    const key = sessions.keyOf(context)
    if (!key) return askToSignIn(context)
    const namespace = parseOrRefuse(namespaceSchema, context.req.param('namespace'), 'namespace')
    const api = new Api(callApi, { key, namespace, signal: context.req.raw.signal })
    context.set('caller', await api.caller())
    context.set('namespace', namespace)
    context.set('api', api)
    return next()
  })
  addSearchPage(pages)
  addDatasourcePage(pages)
  addExplainPage(pages)
  addRunsPage(pages)
  addRunPage(pages)
  addSchedulePages(pages)
  addFlowPages(pages)
  addRulePages(pages)
  addEventRulePages(pages)
  addFilePages(pages)
  pages.get('/', (context) => context.redirect(homeOf(context.var.namespace)))
  pages.all('*', (context) => showFailure(context, 404, 'there is no such page'))
  return pages
}

/** The web pages, under /console. `signInPath` opens them as the admin. */
export function createConsole({ callApi, adminKey, log }: ConsoleOptions): { app: Hono; signInPath: string } {
  const app = new Hono()
  const sessions = new Sessions(adminKey)

  const enter = async (context: Context): Promise<Response> => {
    const key = sessions.keyOf(context)
    if (!key) return askToSignIn(context)
    const { namespaces } = await new Api(callApi, {
      key,
      namespace: 'default',
      signal: context.req.raw.signal,
    }).caller()
    return context.redirect(homeOf(context.req.query('namespace') || namespaces?.[0] || 'default'))
  }

  app.get('/', (context) => context.redirect('/console'))
  app.use('/console/*', guard)
  app.on('GET', ['/console', '/console/'], enter)
  addAssets(app)
  const signInPath = addSignIn(app, { callApi, adminKey, sessions })
  app.route(NAMESPACED, createPages(callApi, sessions))

  app.onError((error, context) => {
    if (error instanceof HTTPException) return error.getResponse()
    if (error instanceof Refusal) return showFailure(context, error.status, error.message)
    if (error instanceof ApiProblem)
      return error.document.status === 401
        ? askToSignIn(context)
        : showFailure(context, error.document.status, error.message)
    log.error({ err: error, method: context.req.method, path: context.req.path }, 'A request failed')
    return showFailure(context, 500, 'Meterloom failed on this page')
  })
  return { app, signInPath }
}
