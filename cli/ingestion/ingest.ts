import { createReadStream } from 'node:fs'
import { basename } from 'node:path'
import type { Command } from 'commander'
import type { Client } from '../../client/client.ts'
import { type ReadOptions, readOptionsSchema } from '../../domain/ingestion/options.ts'
import { describeProblem, fileReportSchema } from '../../domain/ingestion/report.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import { connect } from '../connect.ts'
import { sizeOf } from '../files.ts'
import { type RunFlags, type RunReport, reportRun, startRun, withRunFlags } from '../follow-run.ts'
import { collectPairs } from '../options.ts'
import { counted, printable } from '../table.ts'
import { withFlagsOf } from './flags.ts'

interface Flags extends RunFlags, ReadOptions {
  transformation?: string
  tag?: Record<string, string>
}

function countsOf({ result, status }: RunReport): string {
  const report = fileReportSchema.safeParse(result).data
  if (!report || (status !== 'succeeded' && report.problemCount > 0)) return ''
  const skipped = report.problemCount > 0 ? `, ${counted(report.problemCount, 'problem')}` : ''
  return `${counted(report.readingCount, 'reading')}, ${counted(report.datasourceCount, 'datasource')}${skipped}`
}

async function ingest(client: Client, file: string, flags: Flags): Promise<void> {
  const query = {
    ...parseOrRefuse(readOptionsSchema, flags, 'options'),
    transformation: flags.transformation,
    name: basename(file),
    tags:
      flags.tag &&
      Object.entries(flags.tag)
        .map((pair) => pair.join('='))
        .join(','),
  }
  const headers = { 'Content-Length': String(await sizeOf(file)) }
  const run = await reportRun(
    client,
    await startRun(client, '/v1/files', { query, headers, body: createReadStream(file) }),
    flags,
    countsOf,
  )
  const report = fileReportSchema.safeParse(run?.result).data
  if (!report || flags.json) return
  for (const assumption of report.assumptions) console.log(`  ${printable(assumption)}`)
  for (const problem of report.problems) console.error(`  ${printable(describeProblem(problem))}`)
  if (run?.status === 'succeeded' && report.rejects)
    console.error(`  The rows left out are at GET /v1/runs/${run.id}/rejects`)
}

export function addIngest(program: Command): void {
  const command = withRunFlags(program.command('ingest <file...>').description('store files and ingest them, in order'))
  command.option('--transformation <id>', 'how to read them (default: detect the layout)')
  command.option('--tag <key=value>', 'a tag for the stored file; may be repeated', collectPairs)
  withFlagsOf(readOptionsSchema, command).action(async (files: string[], flags: Flags) => {
    const client = connect(flags)
    for (const file of files) await sizeOf(file)
    for (const file of files) await ingest(client, file, flags)
  })
}
