import { setTimeout as sleep } from 'node:timers/promises'
import { type Command, InvalidArgumentError } from 'commander'
import { z } from 'zod'
import { ApiError, type Client, path, type RequestOptions } from '../client/client.ts'
import { Refusal } from '../domain/errors.ts'
import { hasEnded, runStatusSchema } from '../domain/runs/run.ts'
import { type ClientFlags, withClientFlags } from './connect.ts'

const summarySchema = z.looseObject({
  id: z.string(),
  status: runStatusSchema,
  summary: z.string(),
  error: z.string().nullable(),
})

export const runSchema = summarySchema.extend({
  progress: z.object({ done: z.number(), total: z.number() }),
  result: z.record(z.string(), z.unknown()).nullable(),
  children: z.array(summarySchema),
  temporalUrl: z.string().nullable(),
})

export type RunReport = z.infer<typeof runSchema>

export interface RunFlags extends ClientFlags {
  json?: boolean
  wait?: boolean
}

const OUTAGE_PATIENCE_MS = 120_000

export function withRunFlags(command: Command): Command {
  return withClientFlags(command)
    .option('--json', 'print the run as JSON')
    .option('--no-wait', 'print the id of the run, and leave it running')
}

export function parseSeconds(text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text)) throw new InvalidArgumentError('Give a number of seconds.')
  return Number(text)
}

export async function startRun(client: Client, route: string, options: RequestOptions): Promise<string> {
  return (await client.call(z.object({ runId: z.string() }), 'POST', route, options)).runId
}

function progressOf({ summary, status, progress: { done, total }, children }: RunReport): string {
  const open = children.filter((child) => !hasEnded(child.status))
  if (open[0])
    return `${summary}: waiting for ${open[0].summary}${open.length > 1 ? ` and ${open.length - 1} more` : ''}`
  return `${summary}: ${status}${total > 1 ? `, ${Math.floor((100 * done) / total)}%` : ''}`
}

/** Waits for a run to end, showing progress on standard error. The run outlives a restart of the server, so this does. */
async function followRun(client: Client, id: string): Promise<RunReport> {
  const { stderr } = process
  let [shown, lastSeen] = ['', Date.now()]
  for (;;) {
    const run = await client
      .call(runSchema, 'GET', path`/v1/runs/${id}`, { query: { wait: 1 } })
      .catch(async (error: unknown) => {
        const passing = error instanceof ApiError ? error.httpStatus >= 500 : !(error instanceof z.ZodError)
        if (!passing || Date.now() - lastSeen > OUTAGE_PATIENCE_MS) throw error
        await sleep(500)
      })
    if (run) lastSeen = Date.now()
    if (run && hasEnded(run.status)) {
      if (stderr.isTTY && shown) stderr.write('\r\x1b[K')
      return run
    }
    const line = run ? progressOf(run) : `Waiting for the server; the run ${id} is not lost`
    if (line !== shown) stderr.write(stderr.isTTY ? `\r\x1b[K${line.slice(0, stderr.columns - 1)}` : `${line}\n`)
    shown = line
  }
}

export function describeEnd({ summary, status, error, result, id }: RunReport, details: string): string {
  const reason = error ?? (typeof result?.message === 'string' ? result.message : '')
  const head = `${summary}: ${status}${details && ` (${details})`}`
  return status === 'succeeded' ? head : [head, reason, `The run is ${id}`].filter(Boolean).join('\n  ')
}

/** Follows a run as the flags say, and prints how it ended. The exit code is 0 only if it succeeded. */
export async function reportRun(
  client: Client,
  id: string,
  flags: RunFlags,
  detailsOf: (run: RunReport) => string,
): Promise<RunReport | undefined> {
  if (flags.wait === false) {
    console.log(flags.json ? JSON.stringify({ runId: id }) : id)
    return undefined
  }
  const run = await followRun(client, id)
  if (run.status !== 'succeeded') process.exitCode = 1
  if (flags.json) console.log(JSON.stringify(run))
  else console[run.status === 'succeeded' ? 'log' : 'error'](describeEnd(run, detailsOf(run)))
  return run
}

/** Follows a run, and refuses unless it succeeded. */
export async function completeRun(client: Client, id: string): Promise<RunReport> {
  const run = await followRun(client, id)
  if (run.status !== 'succeeded') throw new Refusal(describeEnd(run, ''))
  return run
}
