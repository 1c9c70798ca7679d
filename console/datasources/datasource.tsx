import { tagViewSchema } from '../../domain/tags/view.ts'
import { parseInstant, type TimeRange } from '../../domain/time/instants.ts'
import { Zone } from '../../domain/time/zones.ts'
import { loadMembers, Members } from '../aggregation/members.tsx'
import { type Html, showPage } from '../layout/page.tsx'
import { Action, Badge, Card, Empty, Notice, Select, Table } from '../layout/parts.tsx'
import { path, withQuery } from '../links.ts'
import { Chart, Findings } from '../plot/chart.tsx'
import type { Plot, Trace } from '../plot/model.ts'
import { toPanels } from '../plot/traces.ts'
import { Outcomes, outcomeSchema } from '../runs/outcomes.tsx'
import { startRun } from '../runs/start.ts'
import { mayWrite, type PageContext, type Pages } from '../visit.ts'
import { boundsOf, type Channel, channelSchema, loadTraces, queryOf, type Selection } from './readings.ts'
import { type Datasource, datasourceSchema } from './shapes.ts'
import { TagHistory } from './tags.tsx'

const CHANNELS_PLOTTED = 8
const OUTCOMES_SHOWN = 5

const RESOLUTIONS = [
  ['', 'As stored'],
  ['PT1H', 'Hours'],
  ['P1D', 'Days'],
  ['P1W', 'Weeks'],
  ['P1M', 'Months'],
]

function SelectionForm({ address, query }: { address: string; query: Record<string, string> }): Html {
  return (
    <form class="filters" action={address}>
      {query.channel && <input type="hidden" name="channel" value={query.channel} />}
      <label>
        From
        <input type="date" name="from" value={query.from} />
      </label>
      <label>
        To
        <input type="date" name="to" value={query.to} />
      </label>
      <Select label="Resolution" name="bucket" value={query.bucket} options={RESOLUTIONS} />
      <label>
        As it was stored at
        <input type="datetime-local" name="asOf" value={query.asOf} />
      </label>
      <button type="submit">Show</button>
      {Object.values(query).some(Boolean) && (
        <a class="button quiet" href={address}>
          Reset
        </a>
      )}
    </form>
  )
}

function Channels({ id, channels, selection }: { id: string; channels: Channel[]; selection: Selection }): Html {
  const { from, to, bucket, asOf } = selection
  const query = { from, to, bucket, asOf }
  return (
    <Card title="Channels">
      <Table
        rows={channels}
        columns={[
          {
            name: 'Channel',
            cell: (channel) => (
              <a href={withQuery(path`datasources/${id}`, { ...query, channel: channel.id })}>{channel.id}</a>
            ),
          },
          { name: 'Unit', cell: ({ unit }) => unit },
          { name: 'Kind', class: 'minor', cell: ({ kind }) => kind },
          { name: 'Origin', class: 'minor', cell: ({ isSource }) => (isSource ? 'source' : 'derived') },
          { name: 'Description', class: 'minor', cell: ({ description }) => description },
          {
            name: 'Download',
            class: 'tight',
            cell: (channel) => <a href={withQuery(path`datasources/${id}/channels/${channel.id}/csv`, query)}>CSV</a>,
          },
        ]}
      />
    </Card>
  )
}

function NoReadings({ datasource, hasChannels }: { datasource: Datasource; hasChannels: boolean }): Html {
  if (hasChannels) return <Empty title="No readings to plot in this selection">Choose other dates, or reset it.</Empty>
  return (
    <Empty title="No readings yet">
      {datasource.virtual ? 'Aggregate it to sum its members.' : <a href="files">Drop a file that holds some.</a>}
    </Empty>
  )
}

function extentOf(traces: Trace[]): TimeRange | undefined {
  const filled = traces.filter(({ times }) => times.length > 0)
  if (filled.length === 0) return undefined
  return {
    start: Math.min(...filled.map(({ times }) => times[0] ?? 0)),
    end: Math.max(...filled.map(({ times, lengths }) => (times.at(-1) ?? 0) + (lengths.at(-1) || 1))),
  }
}

async function showDatasource(context: PageContext, id: string): Promise<Response> {
  const { api } = context.var
  const query = context.req.query()
  const address = path`datasources/${id}`
  const [datasource, { items: channels }, history, outcomes] = await Promise.all([
    api.get(datasourceSchema, `/v1/${address}`),
    api.page(channelSchema, `/v1/${address}/channels`),
    api.page(tagViewSchema, `/v1/${address}/tags`, { limit: 10_000 }),
    api.page(outcomeSchema, '/v1/flow-metadata', { datasourceId: id, limit: OUTCOMES_SHOWN }),
  ])
  const { name, description, timezone, classifier, virtual, filter } = datasource
  const zone = new Zone(timezone)
  const wanted = channels
    .filter((channel) => !query.channel || channel.id === query.channel)
    .sort((a, b) => datasource.channels.indexOf(a.id) - datasource.channels.indexOf(b.id))
  const plotted = wanted.slice(0, CHANNELS_PLOTTED)
  const { traces, warnings } = await loadTraces(api, { datasource, channels: plotted, selection: query, zone })
  if (wanted.length > plotted.length)
    warnings.push(`The first ${CHANNELS_PLOTTED} channels are plotted. Choose another under “Channels”.`)
  const plot: Plot = {
    timezone,
    panels: toPanels(traces),
    explainUrl: traces.some(({ explainable }) => explainable) ? `${address}/explain` : undefined,
    focus: query.time ? parseInstant(query.time, zone) : undefined,
  }
  const range = extentOf(traces)
  const members = virtual && (await loadMembers(api, id, range))
  const own = history.items.filter(({ readOnly }) => !readOnly)

  return showPage(
    context,
    {
      title: name,
      badge: virtual && <Badge word="virtual" />,
      lead: (
        <>
          {[name !== id && id, classifier, description, !virtual && timezone].filter(Boolean).join(' · ')}
          {filter && <code>{filter}</code>}
        </>
      ),
      actions: virtual && mayWrite(context) && <Action action={`${address}/aggregate`}>Aggregate now</Action>,
    },
    <>
      <div class={plot.explainUrl && 'explained'}>
        <section class="card" aria-label="Readings">
          {channels.length > 0 && <SelectionForm address={address} query={query} />}
          {warnings.map((warning) => (
            <Notice tone="warn">{warning}</Notice>
          ))}
          {range ? <Chart plot={plot} /> : <NoReadings datasource={datasource} hasChannels={channels.length > 0} />}
        </section>
        {plot.explainUrl && <div id="explanation" />}
      </div>
      {members && <Members members={members} range={range} zone={zone} />}
      <Findings plot={plot} zone={zone} />
      {(!virtual || own.length > 0) && (
        <TagHistory standing={datasource.tags.filter(({ readOnly }) => !readOnly)} history={own} zone={zone} />
      )}
      {channels.length > 0 && <Channels id={id} channels={channels} selection={query} />}
      {outcomes.items.length > 0 && (
        <Card title="Latest flows">
          <Outcomes outcomes={outcomes.items} by="flow" />
        </Card>
      )}
    </>,
  )
}

export function addDatasourcePage(pages: Pages): void {
  pages.get('/datasources/:id', (context) => showDatasource(context, context.req.param('id')))

  pages.get('/datasources/:id/channels/:channel/csv', async (context) => {
    const { api } = context.var
    const { id, channel } = context.req.param()
    const selection = context.req.query()
    const { timezone } = await api.get(datasourceSchema, path`/v1/datasources/${id}`)
    const query = { ...queryOf(boundsOf(selection, new Zone(timezone)), selection), bucket: selection.bucket }
    const csv = await api.open(path`/v1/datasources/${id}/channels/${channel}/readings`, query, { accept: 'text/csv' })
    csv.headers.set('Content-Disposition', `attachment; filename="${`${id}-${channel}`.replace(/[^\w.-]+/g, '_')}.csv"`)
    return csv
  })

  pages.post('/datasources/:id/aggregate', (context) =>
    startRun(context, path`/v1/datasources/${context.req.param('id')}/aggregate`),
  )
}
