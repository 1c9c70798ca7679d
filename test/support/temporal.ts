import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Client, Connection } from '@temporalio/client'

/** The address of a server's embedded Temporal, which that prints when it starts. */
export function temporalAddress({ data }) {
  return /Server: +\S+:(\d+)/
    .exec(readFileSync(join(data, 'temporal/temporal.log'), 'utf8'))[1]
    .replace(/^/, '127.0.0.1:')
}

export async function withTemporal(server, use) {
  const connection = await Connection.connect({ address: temporalAddress(server) })
  try {
    return await use(new Client({ connection }))
  } finally {
    await connection.close()
  }
}
