import { stringify } from 'yaml'
import { z } from 'zod'
import { fileReportSchema } from '../../domain/ingestion/report.ts'
import { presentedReadingSchema } from '../../domain/readings/present.ts'
import { Zone } from '../../domain/time/zones.ts'
import { ApiProblem, asRefusedInput } from '../api.ts'
import { type Html, showPage } from '../layout/page.tsx'
import { Ago, Card, Empty, Notice, Pager, Source, Table } from '../layout/parts.tsx'
import { counted, formatBytes, sentence } from '../layout/wording.ts'
import { path, withQuery } from '../links.ts'
import { Chart, Findings } from '../plot/chart.tsx'
import { toPanels, toTrace } from '../plot/traces.ts'
import { acceptedSchema } from '../runs/start.ts'
import { goTo, mayWrite, type PageContext, type Pages } from '../visit.ts'
import { ReadOptionFields } from './options.tsx'
import { Remarks, ReportFigures, SeriesTable } from './report.tsx'

const TITLE = 'Files'

const fileSchema = z.object({
  id: z.string(),
  name: z.string(),
  size: z.int(),
  createdAt: z.string(),
  createdBy: z.string(),
})

const inspectionSchema = fileReportSchema.extend({
  refusal: z.string().nullable(),
  preview: z.array(
    z.object({ datasource: z.string(), channel: z.string(), readings: z.array(presentedReadingSchema) }),
  ),
})

type Inspection = z.infer<typeof inspectionSchema>

function Preview({ inspection, zone }: { inspection: Inspection; zone: Zone }): Html {
  const { preview, series, datasourceCount, readingCount } = inspection
  const traces = preview.map(({ datasource, channel, readings }) => {
    const summary = series.find((each) => each.datasource === datasource && each.channel === channel)
    const { unit = '', kind = 'gauge' } = summary ?? {}
    const name = datasourceCount > 1 ? `${datasource} ${channel}` : channel
    return toTrace({ channel: name, unit, kind, aggregation: 'sum', isSource: true, explainable: false }, readings)
  })
  const plot = { timezone: zone.name, panels: toPanels(traces) }
  const shown = traces.reduce((count, { times }) => count + times.length, 0)
  if (shown === 0) return <div hidden />
  return (
    <>
      <Card title="Preview" aside={shown < readingCount && `Only ${counted(shown, 'reading')} of the file are plotted`}>
        <Chart plot={plot} />
      </Card>
      <Findings plot={plot} zone={zone} />
    </>
  )
}

function IngestButton({ query }: { query: Record<string, string> }): Html {
  return (
    <button type="button" class="primary" data-ingest={withQuery('files', query)}>
      Ingest this file
    </button>
  )
}

function Detected({
  inspection,
  query,
  zone,
}: {
  inspection: Inspection
  query: Record<string, string>
  zone: Zone
}): Html {
  const { refusal, problems, format, transformation } = inspection
  if (refusal) {
    return (
      <>
        <Notice tone="bad">
          {problems.length > 0 ? `${query.name} cannot be ingested as it is.` : refusal}
          <p>
            Nothing was stored. Set the option that a problem names in the fields above, or mend the file.
            {refusal.includes('onError') && ' “On error” can also skip the bad rows.'}
          </p>
        </Notice>
        <Remarks report={inspection} />
      </>
    )
  }
  return (
    <>
      <div class="heading">
        <div>
          <h2>Read as {format.toUpperCase()}</h2>
          <p class="muted">Nothing is stored until you ingest it.</p>
        </div>
        <IngestButton query={query} />
      </div>
      <ReportFigures report={inspection} />
      <Remarks report={inspection} />
      <Preview inspection={inspection} zone={zone} />
      <SeriesTable report={inspection} stored={false} zone={zone} />
      {transformation && (
        <details class="card">
          <summary>The detected layout, as a transformation to save and reuse</summary>
          <Source text={stringify(transformation)} />
        </details>
      )}
    </>
  )
}

async function zoneOf(context: PageContext, { transformation }: Inspection): Promise<Zone> {
  const { timezone, transformation: id } = context.req.query()
  const schema = z.object({ timezone: z.string().optional() })
  const layout = id ? await context.var.api.get(schema, path`/v1/transformations/${id}`) : transformation
  return new Zone(timezone || layout?.timezone || 'UTC')
}

async function inspect(context: PageContext): Promise<Html> {
  const query = context.req.query()
  const inspection = await context.var.api
    .post(inspectionSchema, '/v1/files/inspect', { query, body: context.req.raw.body })
    .catch(asRefusedInput)
  if (!(inspection instanceof ApiProblem))
    return <Detected inspection={inspection} query={query} zone={await zoneOf(context, inspection)} />
  return (
    <Notice tone="bad">
      {sentence(inspection.message.replace(/^query: /, ''))}
      {inspection.document.status === 413 && (
        <p>
          It is too large to preview here; <code>meterloom inspect</code> and <code>meterloom ingest</code> take it.
        </p>
      )}
    </Notice>
  )
}

async function dropForm(context: PageContext): Promise<Html> {
  if (!mayWrite(context)) return <Notice tone="busy">Sign in with a key that may write to ingest files.</Notice>
  const { items } = await context.var.api.page(z.object({ id: z.string() }), '/v1/transformations', { limit: 1000 })
  return (
    <>
      <form class="card" data-drop action="files/inspect">
        <label class="drop">
          <input type="file" />
          <strong data-file-name>Drop a meter file here, or choose one</strong>
          CSV, Excel, JSON, XML, NEM12 or a ZIP of those. You see what is in it before anything is stored.
        </label>
        <ReadOptionFields transformations={items.map(({ id }) => id)} />
      </form>
      <div id="inspection" class="stack" aria-live="polite" />
    </>
  )
}

export function addFilePages(pages: Pages): void {
  pages.get('/files', async (context) => {
    const query = { cursor: context.req.query('cursor'), limit: 20 }
    const { items, nextCursor } = await context.var.api.page(fileSchema, '/v1/files', query)
    return showPage(
      context,
      { title: TITLE, lead: 'Check a file, then ingest it' },
      <>
        {await dropForm(context)}
        <Card title="Uploaded files">
          {items.length === 0 ? (
            <Empty title="No files yet">Every file that is ingested is kept here as it came.</Empty>
          ) : (
            <Table
              rows={items}
              columns={[
                { name: 'File', cell: ({ id, name }) => <a href={path`files/${id}/content`}>{name}</a> },
                { name: 'Size', class: 'number', cell: ({ size }) => formatBytes(size) },
                { name: 'By', class: 'tight minor', cell: ({ createdBy }) => createdBy },
                { name: 'Uploaded', class: 'tight', cell: ({ createdAt }) => <Ago time={createdAt} /> },
              ]}
            />
          )}
          <Pager context={context} next={nextCursor} />
        </Card>
      </>,
    )
  })

  pages.get('/files/:id/content', ({ var: { api }, req }) => api.open(path`/v1/files/${req.param('id')}/content`))

  pages.post('/files/inspect', async (context) =>
    showPage(context, { title: TITLE }, <div id="inspection">{await inspect(context)}</div>),
  )

  pages.post('/files', async (context) => {
    const request = { query: context.req.query(), body: context.req.raw.body }
    const { runId } = await context.var.api.post(acceptedSchema, '/v1/files', request)
    return goTo(context, path`runs/${runId}`)
  })
}
