import { z } from 'zod'
import { Zone } from '../../domain/time/zones.ts'
import { type Html, showPage } from '../layout/page.tsx'
import { Action, Ago, Badge, Card, Empty, Facts, Link, Pager, Table } from '../layout/parts.tsx'
import { formatTime, formatValue, formatWeekday } from '../layout/wording.ts'
import { path } from '../links.ts'
import { recentRuns } from '../runs/runs.tsx'
import { startRun } from '../runs/start.ts'
import { goTo, mayWrite, type Pages } from '../visit.ts'

const scheduleSchema = z.object({
  id: z.string(),
  description: z.string().optional(),
  cron: z.string(),
  timezone: z.string().default('UTC'),
  window: z.unknown().optional(),
  trigger: z.string(),
  properties: z.record(z.string(), z.unknown()),
  state: z.object({
    paused: z.boolean(),
    nextFireTimes: z.array(z.string()),
    lastFireTime: z.string().nullable(),
    skippedTicks: z.int(),
  }),
})

type Schedule = z.infer<typeof scheduleSchema>

const local = (time: string, zone: Zone): string =>
  `${formatWeekday(Date.parse(time), zone)} ${formatTime(Date.parse(time), zone)}`

const State = ({ schedule }: { schedule: Schedule }): Html => (
  <Badge word={schedule.state.paused ? 'paused' : 'active'} />
)

function Work({ schedule: { trigger, properties } }: { schedule: Schedule }): Html {
  if (trigger === 'message_poll') return <span>Poll for {formatValue(properties.type)}</span>
  if (trigger !== 'flow') return <span>Aggregate {formatValue(properties.vds_id_template)}</span>
  return (
    <span>
      Flow <Link to="flows" id={formatValue(properties.flow_id)} />
    </span>
  )
}

function NextFire({ schedule: { state, timezone } }: { schedule: Schedule }): Html {
  const [next] = state.nextFireTimes
  if (!next || state.paused) return <span class="muted">None</span>
  return (
    <>
      {local(next, new Zone(timezone))}
      <div class="muted">
        <Ago time={next} />
      </div>
    </>
  )
}

function addList(pages: Pages): void {
  pages.get('/schedules', async (context) => {
    const query = { cursor: context.req.query('cursor'), limit: 50 }
    const { items, nextCursor } = await context.var.api.page(scheduleSchema, '/v1/schedules', query)
    return showPage(
      context,
      { title: 'Schedules', lead: 'Work that starts by the clock' },
      <div class="card">
        {items.length === 0 ? (
          <Empty title="No schedules yet">
            Put a YAML file in your project’s <code>schedules</code> folder, and run <code>meterloom apply</code>.
          </Empty>
        ) : (
          <Table
            rows={items}
            columns={[
              { name: 'State', class: 'tight', cell: (schedule) => <State schedule={schedule} /> },
              {
                name: 'Schedule',
                cell: ({ id, description }) => (
                  <>
                    <Link to="schedules" id={id} />
                    <div class="muted">{description}</div>
                  </>
                ),
              },
              { name: 'Starts', class: 'minor', cell: (schedule) => <Work schedule={schedule} /> },
              {
                name: 'Cron',
                class: 'tight minor',
                cell: ({ cron, timezone }) => (
                  <>
                    <code>{cron}</code>
                    <div class="muted">{timezone}</div>
                  </>
                ),
              },
              { name: 'Next', cell: (schedule) => <NextFire schedule={schedule} /> },
            ]}
          />
        )}
        <Pager context={context} next={nextCursor} />
      </div>,
    )
  })
}

export function addSchedulePages(pages: Pages): void {
  addList(pages)

  pages.get('/schedules/:id', async (context) => {
    const id = context.req.param('id')
    const address = path`schedules/${id}`
    const schedule = await context.var.api.get(scheduleSchema, `/v1/${address}`)
    const { cron, timezone, window, properties, state } = schedule
    const zone = new Zone(timezone)
    const actions = mayWrite(context) && (
      <>
        <Action action={`${address}/${state.paused ? 'resume' : 'pause'}`}>{state.paused ? 'Resume' : 'Pause'}</Action>
        <Action action={`${address}/run`} kind="primary">
          Run now
        </Action>
      </>
    )
    return showPage(
      context,
      { title: id, badge: <State schedule={schedule} />, lead: schedule.description, actions },
      <>
        <div class="card">
          <Facts
            facts={{
              Starts: <Work schedule={schedule} />,
              Cron: <code>{cron}</code>,
              'Time zone': timezone,
              Window: window !== undefined && formatValue(window),
              'Last fired': state.lastFireTime ? local(state.lastFireTime, zone) : 'never',
              'Skipped ticks': state.skippedTicks,
            }}
          />
        </div>
        <div class="pair">
          <Card title="Next fire times" aside={state.paused && 'Once it is resumed'}>
            <Table
              rows={state.nextFireTimes}
              columns={[
                { name: timezone, cell: (time) => local(time, zone) },
                { name: 'From now', class: 'number', cell: (time) => <Ago time={time} /> },
              ]}
            />
          </Card>
          <Card title="Request">
            <Table
              rows={Object.entries(properties)}
              columns={[
                { name: 'Property', class: 'tight', cell: ([name]) => name },
                { name: 'Value', cell: ([, value]) => <code>{formatValue(value)}</code> },
              ]}
            />
          </Card>
        </div>
        {await recentRuns(context, { scheduleId: id })}
      </>,
    )
  })

  pages.post('/schedules/:id/run', (context) => startRun(context, path`/v1/schedules/${context.req.param('id')}/run`))

  for (const verb of ['pause', 'resume'] as const) {
    pages.post(`/schedules/:id/${verb}`, async (context) => {
      const address = path`schedules/${context.req.param('id')}`
      await context.var.api.post(z.unknown(), `/v1/${address}/${verb}`)
      return goTo(context, address)
    })
  }
}
