import { z } from 'zod'
import { fileReportSchema } from '../../domain/ingestion/report.ts'
import { hasEnded, outcomeSchema as statusSchema } from '../../domain/runs/run.ts'
import { runSummarySchema } from '../../domain/runs/summary.ts'
import { Remarks, ReportFigures, SeriesTable } from '../ingestion/report.tsx'
import { type Html, showPage } from '../layout/page.tsx'
import { Action, Badge, Card, Facts, Figures, Link, Notice, Pager, Table, Utc } from '../layout/parts.tsx'
import { counted, formatNumber } from '../layout/wording.ts'
import { path, withQuery } from '../links.ts'
import { goTo, mayWrite, type PageContext, type Pages } from '../visit.ts'
import { Outcomes, outcomeSchema } from './outcomes.tsx'
import { durationOf, RunTable } from './runs.tsx'
import { startRun } from './start.ts'

const PAGE_SIZE = 25

const runSchema = runSummarySchema.extend({
  progress: z.object({ done: z.number(), total: z.number() }),
  result: z.record(z.string(), z.unknown()).nullable(),
  children: z.array(runSummarySchema),
})

const logSchema = z.object({
  time: z.string(),
  datasourceId: z.string().nullable(),
  actor: z.string(),
  level: z.string(),
  message: z.string(),
})

type Run = z.infer<typeof runSchema>

function Progress({ run: { kind, status, progress, children } }: { run: Run }): Html {
  const { done, total } = progress
  const open = children.filter((child) => !hasEnded(child.status)).length
  const share =
    kind === 'flow'
      ? `${formatNumber(done)} of ${counted(total, 'datasource')}`
      : `${Math.floor((100 * done) / (total || 1))}%`
  const waiting = open > 0 && `Waiting for ${counted(open, 'chained run')}`
  const text = status === 'scheduled' ? 'Waiting to start' : waiting || (total > 0 ? share : 'Starting')
  return (
    <label class="progress">
      {text}
      <progress value={done > 0 ? done : undefined} max={total || 1} />
    </label>
  )
}

function Result({ run: { id, kind, result } }: { run: Run }): Html {
  const report = fileReportSchema.safeParse(result).data
  if (report) {
    return (
      <>
        <ReportFigures report={report} />
        <Remarks report={report} />
        {Boolean(result?.rejects) && <a href={path`runs/${id}/rejects`}>Download the rows that were left out</a>}
        <SeriesTable report={report} stored />
      </>
    )
  }
  const figures = Object.entries(result ?? {}).flatMap(([key, value]) => {
    const name = key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
    const isOutcome = kind === 'flow' && statusSchema.safeParse(key).success
    const href = isOutcome ? withQuery(path`runs/${id}`, { outcome: key }) : undefined
    return typeof value === 'number' && !(kind === 'flow' && key === 'datasources') ? [{ name, value, href }] : []
  })
  const written = z.array(z.string()).safeParse(result?.datasourceIds).data ?? []
  return (
    <>
      {figures.length > 0 && <Figures figures={figures} />}
      {written.length > 0 && (
        <Card title="Virtual datasources">
          <div class="names limited">
            {written.map((each) => (
              <Link to="datasources" id={each} />
            ))}
          </div>
        </Card>
      )}
    </>
  )
}

async function outcomesOf(context: PageContext, run: Run): Promise<Html | false> {
  const address = path`runs/${run.id}`
  // Among thousands that succeeded, the few that failed are what the reader came for.
  const { outcome = run.result?.failed ? 'failed' : 'all', outcomes: cursor } = context.req.query()
  const query = { status: outcome === 'all' ? undefined : outcome, cursor, limit: PAGE_SIZE }
  const { items, nextCursor } = await context.var.api.page(outcomeSchema, `/v1/${address}/outcomes`, query)
  return (
    items.length > 0 && (
      <Card
        title={outcome === 'all' ? 'Datasources' : `Datasources that ended as ${outcome}`}
        aside={outcome !== 'all' && <a href={withQuery(address, { outcome: 'all' })}>Show all</a>}
      >
        <Outcomes outcomes={items} by="datasource" />
        <Pager context={context} next={nextCursor} name="outcomes" />
      </Card>
    )
  )
}

async function logOf(context: PageContext, run: Run): Promise<Html | false> {
  const query = { runId: run.id, cursor: context.req.query('log'), limit: 4 * PAGE_SIZE }
  const { items, nextCursor } = await context.var.api.page(logSchema, '/v1/audit-events', query)
  return (
    items.length > 0 && (
      <Card title="Log">
        <Table
          rows={items}
          columns={[
            { name: 'Level', class: 'tight', cell: ({ level }) => <Badge word={level} /> },
            { name: 'Datasource', cell: ({ datasourceId: id }) => id && <Link to="datasources" id={id} /> },
            { name: 'From', class: 'minor', cell: ({ actor }) => actor },
            { name: 'Message', class: 'wide', cell: ({ message }) => <div class="message">{message}</div> },
          ]}
        />
        <Pager context={context} next={nextCursor} name="log" />
      </Card>
    )
  )
}

function Actions({ run: { id, status, temporalUrl }, writable }: { run: Run; writable: boolean }): Html {
  return (
    <>
      {temporalUrl && (
        <a class="button" href={temporalUrl}>
          Open in Temporal ↗
        </a>
      )}
      {writable && !hasEnded(status) && (
        <Action action={path`runs/${id}/cancel`} kind="danger">
          Cancel run
        </Action>
      )}
      {writable && ['failed', 'cancelled'].includes(status) && (
        <Action action={path`runs/${id}/retry`} kind="primary">
          Retry
        </Action>
      )}
    </>
  )
}

export function addRunPage(pages: Pages): void {
  pages.get('/runs/:id', async (context) => {
    const run = await context.var.api.get(runSchema, path`/v1/runs/${context.req.param('id')}`)
    const { id, status, error, result, children, flowId, datasourceId, parentId } = run
    const [outcomes, log] = await Promise.all([run.kind === 'flow' && outcomesOf(context, run), logOf(context, run)])
    return showPage(
      context,
      {
        title: run.summary,
        badge: <Badge word={status} />,
        lead: id,
        actions: <Actions run={run} writable={mayWrite(context)} />,
        refresh: hasEnded(status) ? undefined : 1,
      },
      <>
        {error && <Notice tone="bad">{error}</Notice>}
        {typeof result?.message === 'string' && <Notice tone="warn">{result.message}</Notice>}
        <div class="card">
          {!hasEnded(status) && <Progress run={run} />}
          <Facts
            facts={{
              Created: <Utc time={run.createdAt} />,
              By: run.createdBy,
              [hasEnded(status) ? 'Took' : 'Running for']: durationOf(run),
              Flow: flowId && <Link to="flows" id={flowId} />,
              Datasource: datasourceId && <Link to="datasources" id={datasourceId} />,
              'Started by': parentId && <Link to="runs" id={parentId} />,
            }}
          />
        </div>
        <Result run={run} />
        {children.length > 0 && (
          <Card title="Chained runs" aside={<a href={withQuery('runs', { parentId: id })}>List all</a>}>
            <RunTable runs={children} />
          </Card>
        )}
        {outcomes}
        {log}
      </>,
    )
  })

  pages.get('/runs/:id/rejects', ({ var: { api }, req }) => api.open(path`/v1/runs/${req.param('id')}/rejects`))

  pages.post('/runs/:id/cancel', async (context) => {
    const address = path`runs/${context.req.param('id')}`
    await context.var.api.post(z.unknown(), `/v1/${address}/cancel`)
    return goTo(context, address)
  })

  pages.post('/runs/:id/retry', (context) => startRun(context, path`/v1/runs/${context.req.param('id')}/retry`))
}
