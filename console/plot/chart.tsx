import { raw } from 'hono/html'
import { ESTIMATED, INCOMPLETE } from '../../domain/readings/readings.ts'
import type { Zone } from '../../domain/time/zones.ts'
import type { Html } from '../layout/page.tsx'
import { Badge, Card, Pairs, Table } from '../layout/parts.tsx'
import { counted, formatElapsed, formatNumber, formatSpan } from '../layout/wording.ts'
import type { Note, Plot, Trace } from './model.ts'

const FINDINGS_LISTED = 200

const MOVES = [
  ['earlier', '←', 'Earlier'],
  ['out', '−', 'Zoom out'],
  ['in', '+', 'Zoom in'],
  ['later', '→', 'Later'],
]

const marksOf = (trace: Trace): string[] =>
  Object.entries({
    estimated: trace.qualities.includes(ESTIMATED),
    incomplete: trace.qualities.includes(INCOMPLETE),
    gap: trace.gaps.length > 0,
    annotation: trace.notes.length > 0,
  }).flatMap(([mark, isUsed]) => (isUsed ? [mark] : []))

/** The frame of a plot, and its data. console/browser/chart.ts draws in it. */
export function Chart({ plot }: { plot: Plot }): Html {
  const marks = new Set(plot.panels.flatMap(({ traces }) => traces.flatMap(marksOf)))
  return (
    <div class="chart" data-chart>
      <script type="application/json">{raw(JSON.stringify(plot).replaceAll('<', '\\u003c'))}</script>
      <div class="toolbar">
        <div>
          <strong data-range /> <span class="muted">{plot.timezone}</span>
        </div>
        <div class="actions">
          <span class="group">
            {['Day', 'Week', 'Month', 'All'].map((name) => (
              <button type="button" data-move={name.toLowerCase()}>
                {name}
              </button>
            ))}
          </span>
          <span class="group">
            {MOVES.map(([move, sign, name]) => (
              <button type="button" data-move={move} aria-label={name} title={name}>
                {sign}
              </button>
            ))}
          </span>
        </div>
      </div>
      <div data-panels />
      <div class="key muted">
        <span class="chips">
          {[...marks].map((mark) => (
            <span class={`mark ${mark}`}>{mark}</span>
          ))}
        </span>
        <span>
          Drag to zoom{plot.explainUrl && ' · Click a point to explain it'}
          <span class="minor">
            {' '}
            · Keys <kbd>←</kbd> <kbd>→</kbd> <kbd>+</kbd> <kbd>−</kbd> <kbd>0</kbd>{' '}
            {plot.explainUrl && <kbd>Enter</kbd>}
          </span>
        </span>
      </div>
    </div>
  )
}

type Finding = Note & { channel: string }

/** A gap that a rule has annotated as one is listed once. */
function findingsOf({ channel, gaps, notes, step }: Trace): Finding[] {
  const noted = new Set(notes.filter(({ name }) => name === 'gap').map(({ start, end }) => `${start}/${end}`))
  const unnoted = gaps
    .filter(({ start, end }) => !noted.has(`${start}/${end}`))
    .map((gap) => ({ ...gap, name: 'gap', rule: '', data: {}, count: Math.round((gap.end - gap.start) / step) }))
  return [...unnoted, ...notes].map((note) => ({ ...note, channel }))
}

/** What the plot marks, as a list that zooms the plot. */
export function Findings({ plot, zone }: { plot: Plot; zone: Zone }): Html {
  const all = plot.panels.flatMap(({ traces }) => traces.flatMap(findingsOf)).sort((a, b) => a.start - b.start)
  if (all.length === 0) return <div hidden />
  const shown = all.length > FINDINGS_LISTED ? `The first ${FINDINGS_LISTED} of ` : ''
  return (
    <Card title="Gaps and annotations" aside={shown + counted(all.length, 'finding')}>
      <div class="limited">
        <Table
          rows={all.slice(0, FINDINGS_LISTED)}
          columns={[
            {
              name: 'When',
              cell: ({ start, end }) => (
                <button type="button" class="link" data-zoom={`${start},${end}`}>
                  {formatSpan(start, end, zone)}
                </button>
              ),
            },
            { name: 'Channel', cell: ({ channel }) => channel },
            { name: 'What', cell: ({ name }) => <Badge word={name} /> },
            { name: 'Length', class: 'number minor', cell: ({ start, end }) => formatElapsed(end - start, 2) },
            { name: 'Readings', class: 'number minor', cell: ({ count }) => formatNumber(count) },
            { name: 'Rule', class: 'minor', cell: ({ rule }) => rule },
            { name: 'Details', class: 'minor', cell: ({ data }) => <Pairs values={data} /> },
          ]}
        />
      </div>
    </Card>
  )
}
