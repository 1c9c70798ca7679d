import { z } from 'zod'
import { type Html, showPage } from '../layout/page.tsx'
import {
  Action,
  Ago,
  Badge,
  Card,
  Changed,
  Empty,
  Facts,
  Link,
  Notice,
  Pager,
  Pairs,
  Source,
  Table,
  Utc,
} from '../layout/parts.tsx'
import { formatNumber, formatValue, sentence } from '../layout/wording.ts'
import { path } from '../links.ts'
import { goTo, mayWrite, type PageContext, type Pages } from '../visit.ts'

const PAGE_SIZE = 50
const REFRESH_SECONDS = 5

const ruleSchema = z.object({
  id: z.string(),

  source: z.string(),
  triggers: z.record(z.string(), z.unknown()),
  updatedAt: z.string(),
  updatedBy: z.string(),
  state: z.object({
    status: z.string(),
    blacklisted: z.boolean(),
    reason: z.string().nullable(),
    blacklistedAt: z.string().nullable(),
    executions: z.int(),
    errors: z.int(),
    lastError: z.string().nullable(),
    lastExecutionAt: z.string().nullable(),
  }),
})

const logSchema = z.object({ time: z.string(), severity: z.string(), message: z.string() })

type EventRule = z.infer<typeof ruleSchema>

function Triggers({ rule }: { rule: EventRule }): Html {
  const triggers = Object.entries(rule.triggers).flatMap(([name, values]) =>
    [values].flat().map((value) => ({ name, value })),
  )
  return (
    <>
      {triggers.map(({ name, value }) => (
        <div>
          <span class="muted">{name}</span> <code>{formatValue(value)}</code>
        </div>
      ))}
    </>
  )
}

function RuleTable({ rules }: { rules: EventRule[] }): Html {
  return (
    <Table
      rows={rules}
      columns={[
        { name: 'State', class: 'tight', cell: ({ state }) => <Badge word={state.status} /> },
        {
          name: 'Event rule',
          cell: ({ id, state }) => (
            <>
              <Link to="event-rules" id={id} />

              {state.reason && <div class="error">{state.reason}</div>}
            </>
          ),
        },
        { name: 'Triggers', class: 'minor', cell: (rule) => <Triggers rule={rule} /> },
        { name: 'Executions', class: 'number minor', cell: ({ state }) => formatNumber(state.executions) },
        { name: 'Errors', class: 'number', cell: ({ state }) => formatNumber(state.errors) },
        {
          name: 'Last ran',
          class: 'tight minor',
          cell: ({ state }) => (state.lastExecutionAt ? <Ago time={state.lastExecutionAt} /> : 'never'),
        },
      ]}
    />
  )
}

function Trouble({ state: { blacklistedAt, reason, lastError } }: Pick<EventRule, 'state'>): Html {
  if (!reason) return lastError ? <Notice tone="warn">Last error: {lastError}</Notice> : <div hidden />
  return (
    <Notice tone="bad">
      {sentence(reason)}
      <p>
        {blacklistedAt ? (
          <>
            It has not run since <Utc time={blacklistedAt} />. Mend the cause, then take it off the blacklist.
          </>
        ) : (
          'It does not run. Mend the script, and apply it again.'
        )}
      </p>
    </Notice>
  )
}

async function showRule(context: PageContext, id: string): Promise<Response> {
  const { api } = context.var
  const address = path`event-rules/${id}`
  const [rule, variables, log] = await Promise.all([
    api.get(ruleSchema, `/v1/${address}`),
    api.get(z.record(z.string(), z.unknown()), `/v1/${address}/variables`),
    api.page(logSchema, `/v1/${address}/logs`, { cursor: context.req.query('cursor'), limit: PAGE_SIZE }),
  ])
  const { state } = rule
  const action = state.blacklisted ? (
    <Action action={`${address}/enable`} kind="primary">
      Take off the blacklist
    </Action>
  ) : (
    <Action action={`${address}/disable`} kind="danger">
      Blacklist
    </Action>
  )
  return showPage(
    context,
    { title: id, badge: <Badge word={state.status} />, actions: mayWrite(context) && action },
    <>
      <Trouble state={state} />
      <div class="card">
        <Facts
          facts={{
            Triggers: <Triggers rule={rule} />,
            Executions: formatNumber(state.executions),
            Errors: formatNumber(state.errors),
            'Last ran': state.lastExecutionAt ? <Ago time={state.lastExecutionAt} /> : 'never',
            'Persistent variables': Object.keys(variables).length > 0 && <Pairs values={variables} />,
          }}
        />
      </div>
      <Card title="Source" aside={<Changed definition={rule} />}>
        <Source text={rule.source} />
      </Card>
      <Card title="Log" aside={log.items.length === 0 && 'Nothing logged'}>
        {log.items.length > 0 && (
          <Table
            rows={log.items}
            columns={[
              { name: 'Severity', class: 'tight', cell: ({ severity }) => <Badge word={severity.toLowerCase()} /> },
              { name: 'Time', class: 'tight minor', cell: ({ time }) => <Utc time={time} /> },
              { name: 'Message', cell: ({ message }) => <div class="message">{message}</div> },
            ]}
          />
        )}
        <Pager context={context} next={log.nextCursor} />
      </Card>
    </>,
  )
}

export function addEventRulePages(pages: Pages): void {
  pages.get('/event-rules', async (context) => {
    const query = { cursor: context.req.query('cursor'), limit: PAGE_SIZE }
    const { items, nextCursor } = await context.var.api.page(ruleSchema, '/v1/event-rules', query)
    return showPage(
      context,
      {
        title: 'Event rules',
        lead: 'Lua that runs on messages, ticks and parameter changes',
        refresh: REFRESH_SECONDS,
      },
      <div class="card">
        {items.length > 0 ? (
          <RuleTable rules={items} />
        ) : (
          <Empty title="No event rules yet">
            Put a <code>rule-manifest.json</code> and its Lua files in your project, and run{' '}
            <code>meterloom apply</code>.
          </Empty>
        )}
        <Pager context={context} next={nextCursor} />
      </div>,
    )
  })

  pages.get('/event-rules/:id', (context) => showRule(context, context.req.param('id')))

  const changes = {
    enable: { method: 'DELETE' },
    disable: { method: 'PUT', body: JSON.stringify({ reason: 'it was blacklisted from the console' }) },
  }
  for (const [verb, request] of Object.entries(changes)) {
    pages.post(`/event-rules/:id/${verb}`, async (context) => {
      const id = context.req.param('id')
      await context.var.api.open(path`/v1/event-blacklist/${id}`, {}, request)
      return goTo(context, path`event-rules/${id}`)
    })
  }
}
