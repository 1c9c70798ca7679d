import type { Command } from 'commander'
import { z } from 'zod'
import { connect } from '../connect.ts'
import { readDocument } from '../definitions/documents.ts'
import { parseSeconds, type RunFlags, type RunReport, reportRun, startRun, withRunFlags } from '../follow-run.ts'
import { counted, formatTable } from '../table.ts'

interface Flags extends RunFlags {
  filter?: string
  channels?: string
  template?: string
  groupBy?: string
  flow?: string
  start?: string
  end?: string
  timezone?: string
  countdown?: number
  live?: boolean
  dryRun?: boolean
}

const dryRunSchema = z.looseObject({
  groups: z.array(z.looseObject({ id: z.string(), memberCount: z.number() })),
  removed: z.array(z.string()),
})

function countsOf({ result }: RunReport): string {
  const counts = z
    .object({ groups: z.number(), changedGroups: z.number(), removedGroups: z.number() })
    .safeParse(result).data
  return counts
    ? `${counted(counts.groups, 'group')}, ${counts.changedGroups} changed, ${counts.removedGroups} removed`
    : ''
}

async function requestOf(file: string | undefined, flags: Flags): Promise<Record<string, unknown>> {
  const { filter, channels, template, groupBy, flow, start, end, timezone, countdown, live, dryRun } = flags
  const given = {
    vds_filter: filter,
    channel_list: channels,
    vds_id_template: template,
    group_by: groupBy,
    flow_id: flow,
    startDatetime: start,
    endDatetime: end,
    timezone,
    countdown,
    live,
    dryRun,
  }
  const stored = file === undefined ? {} : await readDocument(file)
  return { ...stored, ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)) }
}

export function addAggregate(program: Command): void {
  withRunFlags(program.command('aggregate').description('aggregate datasources into virtual ones'))
    .argument('[file]', 'the request as YAML or JSON; flags win over it')
    .option('--filter <filter>', 'which datasources are members (vds_filter)')
    .option('--channels <list>', 'the channels, separated by commas (channel_list)')
    .option('--template <id>', 'the id of the result, with {0}, {1} for the group (vds_id_template)')
    .option('--group-by <list>', 'tag.property pairs, separated by commas (group_by)')
    .option('--flow <id>', 'a flow to run on each result (flow_id)')
    .option('--start <time>', 'the start of what is read and replaced')
    .option('--end <time>', 'its end')
    .option('--timezone <zone>', "the time zone of the results (default: their members')")
    .option('--countdown <seconds>', 'wait this long first', parseSeconds)
    .option('--live', 'keep the results up to date from now on')
    .option('--no-live', 'stop doing so')
    .option('--dry-run', 'list the groups, and store nothing')
    .action(async (file: string | undefined, flags: Flags) => {
      const client = connect(flags)
      const body = await requestOf(file, flags)
      if (!body.dryRun) {
        await reportRun(client, await startRun(client, '/v1/aggregations', { body }), flags, countsOf)
        return
      }
      const plan = await client.call(dryRunSchema, 'POST', '/v1/aggregations', { body })
      const rows = [
        ...plan.groups.map(({ id, memberCount }) => [id, String(memberCount)]),
        ...plan.removed.map((id) => [id, 'to be removed']),
      ]
      console.log(flags.json ? JSON.stringify(plan) : formatTable(['group', 'members'], rows))
    })
}
