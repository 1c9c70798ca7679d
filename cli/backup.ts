import { createWriteStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import type { Command } from 'commander'
import { verifyBackup } from '../clickhouse/backup/read.ts'
import { messageOf, Refusal } from '../domain/errors.ts'
import { type ClientFlags, connect, withClientFlags } from './connect.ts'
import { writeWhole } from './files.ts'
import { type ServeFlags, settingsOf } from './serve.ts'

async function backUp(path: string, flags: ClientFlags): Promise<void> {
  const answer = await connect(flags).open('GET', '/v1/backup')
  try {
    const { rows } = await writeWhole(path, async (partial) => {
      await pipeline(answer, createWriteStream(partial, { mode: 0o600, flush: true }))
      return verifyBackup(partial)
    })
    console.log(`Saved ${rows} rows in ${path}`)
  } catch (cause) {
    throw new Refusal(`no backup was made: ${messageOf(cause)}`, { cause })
  }
}

async function restore(path: string, flags: ServeFlags): Promise<void> {
  const settings = settingsOf(flags)
  const head = await verifyBackup(path)
  // Loaded only here, so that client commands start quickly.
  const { restoreBackup } = await import('../worker/restore.ts')
  const failed = await restoreBackup(settings, path, head)
  console.log(`Restored ${head.rows} rows, as of ${head.createdAt}`)
  if (failed.length > 0) console.log('These runs were under way then. They have failed, and may be partly stored:')
  for (const { namespace, id, summary } of failed) console.log(`  ${namespace}  ${id}  ${summary}`)
}

export function addBackup(program: Command): void {
  withClientFlags(
    program.command('backup <file>').description('save all that a running server has stored, in every namespace'),
  ).action(backUp)
  program
    .command('restore <file>')
    .description('load a backup into a new data folder, or a new database in CLICKHOUSE_URL; then start the server')
    .option('--data <dir>', 'the data folder (default: .meterloom)')
    .action(restore)
}
