import { isDeepStrictEqual } from 'node:util'
import type { Command } from 'commander'
import { createTwoFilesPatch } from 'diff'
import { stringify } from 'yaml'
import { z } from 'zod'
import { ApiError, type Client, path } from '../../client/client.ts'
import { Refusal } from '../../domain/errors.ts'
import { type ClientFlags, connect, withClientFlags } from '../connect.ts'
import { type Entry, readProject } from './project.ts'

type Body = Record<string, unknown>

export interface Applied {
  entry: Entry
  change: 'created' | 'updated' | 'unchanged'
  before: Body | undefined
  after: Body
}

const bodySchema = z.record(z.string(), z.unknown())

const SERVER_FIELDS = ['id', 'version', 'updatedAt', 'updatedBy', 'state']

const nameOf = ({ kind, id }: Entry): string => (id ? `${kind}/${id}` : kind)

function essence(body: Body): Body {
  return Object.fromEntries(Object.entries(body).filter(([field]) => !SERVER_FIELDS.includes(field)))
}

async function applyEntry(client: Client, entry: Entry, dryRun: boolean, others: readonly Entry[]): Promise<Applied> {
  const route = entry.id ? path`/v1/${entry.kind}/${entry.id}` : path`/v1/${entry.kind}`
  const stored = await client.call(bodySchema, 'GET', route).catch((error: unknown) => {
    if (!(error instanceof ApiError && error.httpStatus === 404)) throw error
  })
  const answer = await client
    .call(bodySchema, 'PUT', route, { query: { dryRun: dryRun || undefined }, body: entry.body })
    .catch((error: unknown) => {
      // A dry run has not created what this definition refers to.
      const awaited = (other: Entry): boolean =>
        other !== entry && error instanceof ApiError && error.message.includes(`"${other.id}" does not exist`)
      if (dryRun && others.some(awaited)) return entry.body
      throw error
    })
  const [before, after] = entry.id ? [stored && essence(stored), essence(answer)] : [stored, answer]
  return {
    entry,
    before: before || undefined,
    after,
    change: !before ? 'created' : isDeepStrictEqual(before, after) ? 'unchanged' : 'updated',
  }
}

/**
 * Creates or updates each definition. Rules import rules and flows chain flows, so one that is refused is tried again
 * for as long as others get through. Those that never do are refused together, each with its file.
 */
export async function applyEntries(
  client: Client,
  entries: readonly Entry[],
  { dryRun = false, onApplied }: { dryRun?: boolean; onApplied?(applied: Applied): void } = {},
): Promise<void> {
  for (let waiting = entries; waiting.length > 0; ) {
    const refused = new Map<Entry, string>()
    for (const entry of waiting) {
      try {
        const applied = await applyEntry(client, entry, dryRun, entries)
        onApplied?.(applied)
      } catch (error) {
        if (!(error instanceof ApiError) || ![400, 404, 409, 422].includes(error.httpStatus)) throw error
        refused.set(entry, `${entry.file} (${nameOf(entry)}): ${error.message}`)
      }
    }
    if (refused.size === waiting.length) throw new Refusal(`not applied:\n  ${[...refused.values()].join('\n  ')}`)
    waiting = [...refused.keys()]
  }
}

function describeDifference({ before, after }: Applied): string {
  const patch = createTwoFilesPatch('', '', before ? stringify(before) : '', stringify(after), '', '', { context: 2 })
  return patch.slice(patch.indexOf('\n@@')).trimEnd().replaceAll('\n', '\n    ')
}

function describeApplied(applied: Applied, dryRun: boolean): string {
  const { change, entry } = applied
  if (!dryRun || change === 'unchanged') return `${change.padEnd(10)} ${nameOf(entry)}`
  return `${change === 'created' ? 'to create' : 'to update'}  ${nameOf(entry)}${describeDifference(applied)}`
}

export function addApply(program: Command): void {
  withClientFlags(program.command('apply <dir>').description('create or update every definition in a folder'))
    .option('--dry-run', 'show the difference, and change nothing')
    .action(async (folder: string, flags: ClientFlags & { dryRun?: boolean }) => {
      const { entries, ignored } = await readProject(folder)
      const { dryRun = false } = flags
      for (const file of ignored) {
        const reason = file.endsWith('.lua')
          ? 'no manifest names it'
          : 'its folder or name does not say what kind it is'
        console.error(`ignored    ${file}: ${reason}`)
      }
      const onApplied = (applied: Applied): void => console.log(describeApplied(applied, dryRun))
      await applyEntries(connect(flags), entries, { dryRun, onApplied })
    })
}
