import { z } from 'zod'
import { Zone } from '../../domain/time/zones.ts'
import { datasourceSchema } from '../datasources/shapes.ts'
import { type Html, showPage } from '../layout/page.tsx'
import { Badge, Card, Notice, Table } from '../layout/parts.tsx'
import { counted, formatNumber, formatRounded, formatSpan } from '../layout/wording.ts'
import { path, withQuery } from '../links.ts'
import type { Pages } from '../visit.ts'

const ROWS_LISTED = 500

const explanationSchema = z.object({
  time: z.string(),
  end: z.string(),
  value: z.number().nullable(),
  quality: z.string().nullable(),
  aggregation: z.string(),
  members: z.array(z.object({ datasource: z.string(), value: z.number(), quality: z.string() })),
  missing: z.array(z.string()),
  memberCount: z.int(),
  missingCount: z.int(),
  stale: z.boolean(),
  currentValue: z.number().nullable(),
})

type Explanation = z.infer<typeof explanationSchema>

const Rounded = ({ value }: { value: number }): Html => <span title={String(value)}>{formatRounded(value)}</span>

/** What needs a look comes first: the missing, then the estimated, then the largest. */
function Contributions({ explanation, unit }: { explanation: Explanation; unit: string }): Html {
  const { members, missing, time, aggregation, value: total, memberCount } = explanation
  const doubt = ({ quality }: { quality: string }): number => Number(quality !== 'measured')
  const [lacking, present] = [new Set(missing), new Set(members.map(({ datasource }) => datasource))]
  const rows = [
    ...missing.filter((id) => !present.has(id)).map((datasource) => ({ datasource, value: null, quality: 'missing' })),
    ...members
      .map((member) => (lacking.has(member.datasource) ? { ...member, quality: 'incomplete' } : member))
      .sort((a, b) => doubt(b) - doubt(a) || Math.abs(b.value) - Math.abs(a.value)),
  ]
  const largest = Math.max(...members.map(({ value }) => Math.abs(value)))
  return (
    <div class="limited">
      <Table
        rows={rows.slice(0, ROWS_LISTED)}
        columns={[
          {
            name: 'Member',
            cell: ({ datasource, quality }) => (
              <>
                <a href={withQuery(path`datasources/${datasource}`, { time })}>{datasource}</a>{' '}
                {quality !== 'measured' && <Badge word={quality} />}
              </>
            ),
          },

          {
            name: unit || 'Value',
            class: 'number',
            cell: ({ value }) => (value === null ? '–' : <Rounded value={value} />),
          },
          {
            name: aggregation === 'sum' ? 'Share' : 'Size',
            class: 'tight',
            cell: ({ value }) =>
              value !== null && (
                <span class="share">
                  <progress value={Math.abs(value)} max={largest || 1} aria-hidden="true" />
                  {aggregation === 'sum' && total ? `${((100 * value) / total).toFixed(1)}%` : ''}
                </span>
              ),
          },
        ]}
      />
      {rows.length > ROWS_LISTED && (
        <p class="padded muted">
          {ROWS_LISTED} of {counted(memberCount, 'member')} are listed.
        </p>
      )}
    </div>
  )
}

function Verdict({ explanation, unit }: { explanation: Explanation; unit: string }): Html {
  const { value, quality, aggregation, memberCount, missingCount, stale, currentValue } = explanation
  const current = currentValue === null ? 'no value' : `${formatNumber(currentValue)} ${unit}`.trim()
  return (
    <>
      <p class="verdict" role="status">
        <strong>
          {value === null ? (
            'No value'
          ) : (
            <>
              <Rounded value={value} /> {unit}
            </>
          )}
        </strong>{' '}
        {quality && <Badge word={quality} />}
        <span>
          {value === null ? 'is stored here' : `is the ${aggregation} of ${counted(memberCount, 'member')}`}
          {missingCount > 0 && `; a reading is missing from ${counted(missingCount, 'member')}`}.
        </span>
      </p>
      {stale && (
        <Notice tone="warn">Readings or tags have changed since. Aggregating again would give {current}.</Notice>
      )}
    </>
  )
}

export function addExplainPage(pages: Pages): void {
  pages.get('/datasources/:id/explain', async (context) => {
    const { api } = context.var
    const address = path`datasources/${context.req.param('id')}`
    const datasource = await api.get(datasourceSchema, `/v1/${address}`)
    const { channel = datasource.channels[0] ?? '-', time } = context.req.query()
    const [explanation, { unit }] = await Promise.all([
      api.get(explanationSchema, `/v1/${address}${path`/channels/${channel}/explain`}`, { time }),
      api.get(z.object({ unit: z.string() }), path`/v1/channels/${channel}`),
    ])
    const span = formatSpan(Date.parse(explanation.time), Date.parse(explanation.end), new Zone(datasource.timezone))
    const tabs = datasource.channels.map((each) => (
      <a
        class="button"
        href={withQuery(`${address}/explain`, { channel: each, time })}
        aria-current={each === channel ? 'true' : undefined}
        data-swap="explanation"
      >
        {each}
      </a>
    ))
    return showPage(
      context,
      { title: datasource.name, lead: <a href={withQuery(address, { time })}>See this point in the plot</a> },
      <div id="explanation">
        <Card title={span} aside={<span class="group">{tabs}</span>}>
          <Verdict explanation={explanation} unit={unit} />
          <Contributions explanation={explanation} unit={unit} />
        </Card>
      </div>,
    )
  })
}
