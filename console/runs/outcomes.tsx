import { z } from 'zod'
import type { Html } from '../layout/page.tsx'
import { Ago, Badge, type Column, Link, Pairs, Table } from '../layout/parts.tsx'
import { path } from '../links.ts'

export const outcomeSchema = z.object({
  runId: z.string(),
  flowId: z.string(),
  datasourceId: z.string(),
  time: z.string(),
  status: z.string(),
  message: z.string().nullable(),
  metadata: z.record(z.string(), z.string()),
})

type Outcome = z.infer<typeof outcomeSchema>

/** How flows ended: on each datasource of one run, or each flow on one datasource. */
export function Outcomes({ outcomes, by }: { outcomes: Outcome[]; by: 'datasource' | 'flow' }): Html {
  const subject: Column<Outcome> =
    by === 'flow'
      ? { name: 'Run', cell: ({ runId, flowId }) => <a href={path`runs/${runId}`}>{flowId}</a> }
      : { name: 'Datasource', cell: ({ datasourceId }) => <Link to="datasources" id={datasourceId} /> }
  const columns: Column<Outcome>[] = [
    { name: 'Outcome', class: 'tight', cell: ({ status }) => <Badge word={status} /> },
    subject,
    {
      name: 'Message and metadata',
      class: 'wide',
      cell: ({ message, metadata }) => (
        <>
          {message && <div class="message">{message}</div>}
          <Pairs values={metadata} />
        </>
      ),
    },
  ]
  if (by === 'flow') columns.push({ name: 'When', class: 'tight minor', cell: ({ time }) => <Ago time={time} /> })
  return <Table rows={outcomes} columns={columns} />
}
