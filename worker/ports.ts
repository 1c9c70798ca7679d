import { once } from 'node:events'
import { createServer, type Server } from 'node:net'
import { messageOf, Refusal } from '../domain/errors.ts'

function tryPort(port: number): Promise<number | undefined> {
  return new Promise((resolve) => {
    const server = createServer()
    server.once('error', () => resolve(undefined))
    server.listen(port, '127.0.0.1', () => {
      const address = server.address()
      server.close(() => resolve(typeof address === 'object' ? address?.port : undefined))
    })
  })
}

/** A loopback port that is free now: `preferred` if it is. */
export async function freePort(preferred = 0): Promise<number> {
  const port = (await tryPort(preferred)) ?? (await tryPort(0))
  if (port === undefined) throw new Error('No loopback port is free')
  return port
}

/** Starts an HTTP server, and gives its URL. `setting` is what the user would change to choose another port. */
export async function listen(
  server: Server,
  { host, port, setting }: { host: string; port: number; setting: string },
): Promise<string> {
  await once(server.listen(port, host), 'listening').catch((cause: unknown) => {
    const advice = `Choose another port with ${setting}.`
    throw new Refusal(`Cannot listen on ${host}:${port} (${messageOf(cause)}). ${advice}`, { cause })
  })
  const address = server.address()
  const shownHost = ['0.0.0.0', '::'].includes(host) ? '127.0.0.1' : host.replace(/^.*:.*$/, '[$&]')
  return `http://${shownHost}:${typeof address === 'object' ? address?.port : port}`
}
