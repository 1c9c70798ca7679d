import type { Command } from 'commander'
import { z } from 'zod'
import { path } from '../../client/client.ts'
import { outcomeSchema } from '../../domain/runs/run.ts'
import { connect } from '../connect.ts'
import { parseSeconds, type RunFlags, type RunReport, reportRun, startRun, withRunFlags } from '../follow-run.ts'
import { collectPairs } from '../options.ts'
import { formatTable } from '../table.ts'

interface Flags extends RunFlags {
  datasource?: string[]
  filter?: string
  start?: string
  end?: string
  countdown?: number
  property?: Record<string, string>
  dryRun?: boolean
}

const previewSchema = z.object({
  series: z.array(z.object({ datasource: z.string(), channel: z.string(), count: z.number(), sum: z.number() })),
  annotations: z.array(z.object({ datasource: z.string(), channel: z.string(), name: z.string(), count: z.number() })),
})

function countsOf({ result }: RunReport): string {
  const counts = outcomeSchema.options.flatMap((outcome) =>
    result?.[outcome] ? [`${result[outcome]} ${outcome}`] : [],
  )
  return counts.join(', ') || 'no datasources'
}

function describePreviews(previews: z.infer<typeof previewSchema>[]): string {
  const rows = previews.flatMap(({ series, annotations }) => [
    ...series.map(({ datasource, channel, count, sum }) => [
      datasource,
      channel,
      'readings',
      String(count),
      String(Number(sum.toPrecision(14))),
    ]),
    ...annotations.map(({ datasource, channel, name, count }) => [
      datasource,
      channel,
      `annotation ${name}`,
      String(count),
      '',
    ]),
  ])
  if (rows.length === 0) return 'It would store no readings or annotations.'
  return formatTable(['datasource', 'channel', 'would store', 'count', 'sum'], rows)
}

export function addRun(program: Command): void {
  withRunFlags(program.command('run <flow>').description('run a flow on datasources'))
    .option('--datasource <id...>', 'the datasources to run it on')
    .option('--filter <filter>', 'or a tag filter that selects them')
    .option('--start <time>', 'the start of the range to work on')
    .option('--end <time>', 'its end')
    .option('--countdown <seconds>', 'wait this long first', parseSeconds)
    .option('--property <key=value>', 'a flow property; may be repeated', collectPairs)
    .option('--dry-run', 'show what it would store, and store nothing')
    .action(async (flow: string, flags: Flags) => {
      const client = connect(flags)
      const { datasource, filter, start, end, countdown, property, dryRun } = flags
      const body = {
        datasourceIds: datasource,
        filter,
        startDatetime: start,
        endDatetime: end,
        countdown,
        flowProperties: property,
        dryRun,
      }
      const run = await reportRun(
        client,
        await startRun(client, path`/v1/flows/${flow}/runs`, { body }),
        flags,
        countsOf,
      )
      if (!run || !dryRun || flags.json) return
      const outcomes = await client.list(
        z.object({ preview: previewSchema.optional() }),
        path`/v1/runs/${run.id}/outcomes`,
        { limit: 100 },
      )
      console.log(describePreviews(outcomes.flatMap(({ preview }) => preview ?? [])))
    })
}
