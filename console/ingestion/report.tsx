import { describeProblem, type FileReport } from '../../domain/ingestion/report.ts'
import { Zone } from '../../domain/time/zones.ts'
import type { Html } from '../layout/page.tsx'
import { Card, Figures, Link, Table } from '../layout/parts.tsx'
import { counted, formatNumber, formatSpan, sentence } from '../layout/wording.ts'

import { inFormWords } from './options.tsx'

const SERIES_SHOWN = 100

const firstOf = (shown: number, total: number, noun: string): string =>
  `${total > shown ? `The first ${shown} of ` : ''}${counted(total, noun)}`

export function ReportFigures({ report }: { report: FileReport }): Html {
  const { readingCount, datasourceCount, seriesCount, problemCount, duplicates } = report
  const figures = Object.entries({
    readings: readingCount,
    datasources: datasourceCount,
    series: seriesCount,
    duplicates,
    problems: problemCount,
  })
  return (
    <Figures
      figures={figures.map(([name, value]) => ({
        name: value === 1 && name !== 'series' ? name.slice(0, -1) : name,
        value,
      }))}
    />
  )
}

export function Remarks({ report: { problems, problemCount, assumptions } }: { report: FileReport }): Html {
  return (
    <>
      {problems.length > 0 && (
        <Card title="Problems" aside={firstOf(problems.length, problemCount, 'problem')}>
          <ul class="remarks limited">
            {problems.map((problem) => (
              <li>{sentence(inFormWords(describeProblem(problem)))}</li>
            ))}
          </ul>
        </Card>
      )}
      {assumptions.length > 0 && (
        <Card title="What was assumed">
          <ul class="remarks">
            {assumptions.map((assumption) => (
              <li>{sentence(inFormWords(assumption))}</li>
            ))}
          </ul>
        </Card>
      )}
    </>
  )
}

/** `stored` says that the datasources exist, so that they can be linked to. */
export function SeriesTable(props: { report: FileReport; stored: boolean; zone?: Zone }): Html {
  const { report, stored, zone = new Zone('UTC') } = props
  if (report.series.length === 0) return <div hidden />
  return (
    <Card title="Series" aside={report.seriesCount > SERIES_SHOWN && `The first ${SERIES_SHOWN}`}>
      <div class="limited">
        <Table
          rows={report.series.slice(0, SERIES_SHOWN)}
          columns={[
            { name: 'Datasource', cell: ({ datasource: id }) => (stored ? <Link to="datasources" id={id} /> : id) },
            { name: 'Channel', cell: ({ channel }) => channel },
            { name: 'Kind', class: 'minor', cell: ({ kind, interval = '' }) => `${kind} ${interval}` },
            {
              name: `Period (${zone.name})`,
              class: 'minor',
              cell: ({ start, end }) => formatSpan(Date.parse(start), Date.parse(end), zone),
            },
            { name: 'Readings', class: 'number', cell: ({ count }) => formatNumber(count) },
            {
              name: 'Total',
              class: 'number',
              cell: ({ kind, sum, unit }) => (kind === 'interval' ? `${formatNumber(sum)} ${unit}` : unit),
            },
          ]}
        />
      </div>
    </Card>
  )
}
