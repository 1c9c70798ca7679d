import type { Command } from 'commander'
import { z } from 'zod'
import { path } from '../../client/client.ts'
import { type ClientFlags, connect, withClientFlags } from '../connect.ts'
import { formatTable } from '../table.ts'

const keySchema = z.looseObject({
  id: z.string(),
  name: z.string(),
  role: z.string(),
  namespaces: z.array(z.string()).nullable(),
  expiresAt: z.string().nullable(),
  revoked: z.boolean(),
})

interface CreateFlags extends ClientFlags {
  role: string
  namespaces?: string
  expires?: string
  json?: boolean
}

export function addKeys(program: Command): void {
  const keys = program.command('keys').description('make, list and revoke API keys')

  withClientFlags(keys.command('create <name>').description('make a key, and print it this once'))
    .option('--role <role>', 'read, write or admin', 'read')
    .option('--namespaces <list>', 'the namespaces that it reaches, separated by commas (default: those of your key)')
    .option('--expires <time>', 'when it stops working')
    .option('--json', 'print all its fields as JSON')
    .action(async (name: string, flags: CreateFlags) => {
      const body = { name, role: flags.role, namespaces: flags.namespaces?.split(','), expiresAt: flags.expires }
      const made = await connect(flags).call(keySchema.extend({ key: z.string() }), 'POST', '/v1/keys', { body })
      console.log(flags.json ? JSON.stringify(made) : made.key)
    })

  withClientFlags(keys.command('list', { isDefault: true }).description('list keys'))
    .option('--json', 'print JSON')
    .action(async (flags: ClientFlags & { json?: boolean }) => {
      const items = await connect(flags).list(keySchema, '/v1/keys')
      const rows = items.map((key) => [
        key.id,
        key.name,
        key.role,
        key.namespaces?.join(',') ?? 'all',
        key.revoked ? 'revoked' : (key.expiresAt ?? 'never'),
      ])
      console.log(
        flags.json ? JSON.stringify(items) : formatTable(['id', 'name', 'role', 'namespaces', 'expires'], rows),
      )
    })

  withClientFlags(keys.command('revoke <id>').description('make a key stop working')).action(
    async (id: string, flags: ClientFlags) => {
      await connect(flags).send('DELETE', path`/v1/keys/${id}`)
      console.log(`Revoked ${id}`)
    },
  )
}
