import { z } from 'zod'
import { type FlowDefinition, flowSchema } from '../../domain/flows/definitions.ts'
import { ApiProblem, asRefusedInput } from '../api.ts'
import { type Html, showPage } from '../layout/page.tsx'
import { Ago, Card, Changed, Empty, Link, Notice, Pager, Pairs, Prose, Table } from '../layout/parts.tsx'
import { path } from '../links.ts'
import { recentRuns } from '../runs/runs.tsx'
import { startRun } from '../runs/start.ts'
import { mayWrite, type PageContext, type Pages } from '../visit.ts'

import { describeRules } from './rules.tsx'

const storedSchema = z.object({ ...flowSchema.shape, id: z.string(), updatedAt: z.string(), updatedBy: z.string() })
const formSchema = z.record(z.string(), z.string()).catch({})

type Sequence = FlowDefinition['sequences'][number]

const routeOf = ({ source, destination }: Sequence): string =>
  [source ?? 'the datasource', destination !== source && destination].filter(Boolean).join(' → ')

function Steps({ sequence, descriptions }: { sequence: Sequence; descriptions: Map<string, string> }): Html {
  return (
    <ol class="steps">
      {sequence.rules.map(({ rule, params, filter }) => (
        <li>
          <Link to="rules" id={rule} />
          <Pairs values={params} />
          {filter && <span class="muted">on what {filter.join(', ')} marked</span>}
          <span class="muted">
            <Prose text={descriptions.get(rule)} />
          </span>
        </li>
      ))}
    </ol>
  )
}

function RunForm({ id, form, problem }: { id: string; form: Record<string, string>; problem?: string }): Html {
  return (
    <Card title="Run it">
      {problem && <Notice tone="bad">{problem}</Notice>}
      <form class="filters" method="post" action={path`flows/${id}`}>
        <label class="grow">
          On one datasource
          <input name="datasource" value={form.datasource} placeholder="meter-001" />
        </label>
        <label class="grow more">
          Or on all that match a tag filter
          <input name="filter" class="code" value={form.filter} placeholder="connection.active = true" />
        </label>
        <label>
          From
          <input type="date" name="start" value={form.start} />
        </label>
        <label>
          Up to, not including
          <input type="date" name="end" value={form.end} />
        </label>
        <button type="submit" class="primary">
          Run flow
        </button>
      </form>
    </Card>
  )
}

async function showFlow(context: PageContext, id: string, form = {}, problem?: string): Promise<Response> {
  const { api } = context.var
  const [flow, descriptions] = await Promise.all([api.get(storedSchema, path`/v1/flows/${id}`), describeRules(api)])
  return showPage(
    context,
    { title: id, lead: flow.description, status: problem ? 400 : 200 },
    <>
      {flow.sequences.map((sequence, index) => (
        <Card title={routeOf(sequence)} aside={`Sequence ${index + 1} of ${flow.sequences.length}`}>
          <Steps sequence={sequence} descriptions={descriptions} />
        </Card>
      ))}
      {mayWrite(context) && <RunForm id={id} form={form} problem={problem} />}
      {await recentRuns(context, { flowId: id })}
      <Changed definition={flow} />
    </>,
  )
}

export function addFlowPages(pages: Pages): void {
  pages.get('/flows', async (context) => {
    const query = { cursor: context.req.query('cursor') }
    const { items, nextCursor } = await context.var.api.page(storedSchema, '/v1/flows', query)
    return showPage(
      context,
      { title: 'Flows', lead: 'Sequences of rules that check, fill and derive readings' },
      <div class="card">
        {items.length === 0 ? (
          <Empty title="No flows yet">
            Put a YAML file in your project’s <code>flows</code> folder, and run <code>meterloom apply</code>. It can
            use the <a href="rules">standard rules</a>.
          </Empty>
        ) : (
          <Table
            rows={items}
            columns={[
              {
                name: 'Flow',
                cell: ({ id, description }) => (
                  <>
                    <Link to="flows" id={id} />
                    <div class="muted">{description}</div>
                  </>
                ),
              },
              { name: 'Channels', cell: ({ sequences }) => sequences.map((each) => <div>{routeOf(each)}</div>) },
              {
                name: 'Rules',
                class: 'minor',
                cell: ({ sequences }) =>
                  sequences.map(({ rules }) => <div>{rules.map(({ rule }) => rule).join(', ')}</div>),
              },
              { name: 'Changed', class: 'tight minor', cell: ({ updatedAt }) => <Ago time={updatedAt} /> },
            ]}
          />
        )}
        <Pager context={context} next={nextCursor} />
      </div>,
    )
  })

  pages.get('/flows/:id', (context) => showFlow(context, context.req.param('id')))

  pages.post('/flows/:id', async (context) => {
    const id = context.req.param('id')
    const form = formSchema.parse(await context.req.parseBody())
    const started = await startRun(context, path`/v1/flows/${id}/runs`, {
      datasourceIds: form.datasource ? [form.datasource] : undefined,
      filter: form.filter || undefined,
      startDatetime: form.start || undefined,
      endDatetime: form.end || undefined,
    }).catch(asRefusedInput)
    return started instanceof ApiProblem ? showFlow(context, id, form, started.message) : started
  })
}
