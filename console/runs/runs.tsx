import type { z } from 'zod'
import { hasEnded, runStatusSchema } from '../../domain/runs/run.ts'
import { runSummarySchema } from '../../domain/runs/summary.ts'
import { type Html, showPage } from '../layout/page.tsx'
import { Ago, Badge, Card, Empty, Pager, Table } from '../layout/parts.tsx'
import { formatElapsed, sentence } from '../layout/wording.ts'
import { path, withQuery } from '../links.ts'
import type { PageContext, Pages } from '../visit.ts'

const PAGE_SIZE = 50
const RECENT = 10

export type RunSummary = z.infer<typeof runSummarySchema>

export function durationOf({ startedAt, endedAt }: RunSummary): string {
  if (!startedAt) return ''
  return formatElapsed(Math.max((endedAt ? Date.parse(endedAt) : Date.now()) - Date.parse(startedAt), 0))
}

export function RunTable({ runs }: { runs: RunSummary[] }): Html {
  return (
    <Table
      rows={runs}
      columns={[
        { name: 'Status', class: 'tight', cell: ({ status }) => <Badge word={status} /> },
        {
          name: 'Run',
          cell: ({ id, summary, error, parentId }) => (
            <>
              <a href={path`runs/${id}`}>{summary}</a> {parentId && <span class="muted">· chained</span>}
              {error && <div class="error">{error}</div>}
            </>
          ),
        },
        { name: 'By', class: 'tight minor', cell: ({ createdBy }) => createdBy },
        { name: 'Created', class: 'tight', cell: ({ createdAt }) => <Ago time={createdAt} /> },
        { name: 'Took', class: 'number minor', cell: durationOf },
        {
          name: 'Workflow',
          class: 'tight minor',
          cell: ({ temporalUrl }) => temporalUrl && <a href={temporalUrl}>Temporal ↗</a>,
        },
      ]}
    />
  )
}

/** The latest runs of a flow or a schedule. */
export async function recentRuns(context: PageContext, query: Record<string, string>): Promise<Html> {
  const { items, nextCursor } = await context.var.api.page(runSummarySchema, '/v1/runs', { ...query, limit: RECENT })
  return (
    <Card title="Latest runs" aside={nextCursor && <a href={withQuery('runs', query)}>All runs</a>}>
      {items.length > 0 ? <RunTable runs={items} /> : <p class="padded muted">It has not run yet.</p>}
    </Card>
  )
}

export function addRunsPage(pages: Pages): void {
  pages.get('/runs', async (context) => {
    const { status, flowId, scheduleId, parentId, cursor } = context.req.query()
    const scope = { flowId, scheduleId, parentId }
    const subject = flowId || scheduleId || parentId
    const query = { ...scope, status, cursor, limit: PAGE_SIZE }
    const { items, nextCursor } = await context.var.api.page(runSummarySchema, '/v1/runs', query)
    return showPage(
      context,
      {
        title: subject ? `Runs of ${subject}` : 'Runs',
        lead: 'Ingestions, flows and aggregations, newest first',
        refresh: items.some((run) => !hasEnded(run.status)) ? 2 : 10,
      },
      <div class="card">
        <nav class="tabs" aria-label="Status">
          {['', ...runStatusSchema.options].map((each) => (
            <a href={withQuery('runs', { ...scope, status: each })} aria-current={each === (status ?? '') && 'true'}>
              {sentence(each || 'all')}
            </a>
          ))}
        </nav>
        {items.length > 0 ? (
          <RunTable runs={items} />
        ) : (
          <Empty title={status ? `No ${status} runs` : 'No runs yet'}>
            A run starts when you <a href="files">ingest a file</a>, <a href="flows">run a flow</a> or aggregate.
          </Empty>
        )}
        <Pager context={context} next={nextCursor} />
      </div>,
    )
  })
}
