import { Client, Connection } from '@temporalio/client'

/** Lends a client of a server's Temporal. */
export async function withTemporal(server, use) {
  const connection = await Connection.connect({ address: server.temporalAddress })
  try {
    return await use(new Client({ connection }))
  } finally {
    await connection.close()
  }
}
