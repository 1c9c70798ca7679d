import { once } from 'node:events'
import { createServer, type Socket } from 'node:net'
import { generate, type IConnectPacket, parser } from 'mqtt-packet'
import { identify } from '../../api/access/authorize.ts'
import { type Caller, reaches } from '../../domain/access/keys.ts'
import { messageOf, Refusal } from '../../domain/errors.ts'
import { namespaceSchema } from '../../domain/ids.ts'
import { parseOrRefuse } from '../../domain/validation.ts'
import { ensureSavedKey } from '../local-servers.ts'
import type { Services } from '../services.ts'
import type { Shutdown } from '../shutdown.ts'
import { NamespaceBroker } from './namespace-broker.ts'

const CONNECT_TIMEOUT_MS = 10_000
const MAX_BYTES_BEFORE_CONNECT = 1024 * 1024
/** All that a client has sent up to this size shares one flush to disk. */
const READ_BYTES = 256 * 1024
const KEY_CHECK_MS = 10_000
const CONNACK_CODES = new Map([
  [401, 4],
  [403, 5],
  [400, 5],
])
const UNAVAILABLE = 3

/** Reads a client's first packet, and leaves it to be read again. */
function peekConnect(socket: Socket): Promise<IConnectPacket> {
  return new Promise((resolve, reject) => {
    const packets = parser()
    const chunks: Buffer[] = []
    const timeout = setTimeout(() => socket.destroy(), CONNECT_TIMEOUT_MS)
    const read = (): void => {
      const chunk: Buffer | null = socket.read()
      if (!chunk) return
      chunks.push(chunk)
      if (packets.parse(chunk) > MAX_BYTES_BEFORE_CONNECT) socket.destroy()
    }
    packets.once('packet', (packet) => {
      clearTimeout(timeout)
      socket.off('readable', read)
      socket.unshift(Buffer.concat(chunks))
      if (packet.cmd === 'connect') resolve(packet)
      else reject(new Error('the first packet is not CONNECT'))
    })
    packets.on('error', reject)
    socket.on('readable', read)
    socket.once('close', () => {
      clearTimeout(timeout)
      reject(new Error('the connection was closed'))
    })
  })
}

/** A user name `namespace:NAME` picks one. Any other means `default`, or the key's first if it does not reach that. */
function namespaceOf(caller: Caller, username = ''): string {
  const [, named] = /^namespace:(.*)$/s.exec(username) ?? []
  if (named === undefined) return reaches(caller, ['default']) ? 'default' : (caller.namespaces?.[0] ?? 'default')
  const namespace = parseOrRefuse(namespaceSchema, named, 'the user name')
  if (reaches(caller, [namespace])) return namespace
  throw new Refusal(`the API key does not reach the namespace "${namespace}"`, { status: 403 })
}

/** Listens on loopback, and hands each client whose password is an API key to its namespace's broker. Returns the URL. */
export async function startBroker(services: Services, shutdown: Shutdown): Promise<string | undefined> {
  const {
    apiKey,
    data,
    events: { mqttPort: port },
  } = services.settings
  if (port === undefined) return undefined
  const context = { ...services, adminKey: apiKey ?? ensureSavedKey(data) }
  const brokers = new Map<string, Promise<NamespaceBroker>>()
  /** With its key, once it is admitted. */
  const sockets = new Map<Socket, string | undefined>()

  const brokerOf = (namespace: string): Promise<NamespaceBroker> => {
    const broker = brokers.get(namespace) ?? NamespaceBroker.open(context, namespace)
    brokers.set(namespace, broker)
    broker.catch(() => brokers.delete(namespace))
    return broker
  }

  const admit = async (socket: Socket): Promise<void> => {
    const { username, password, clientId } = await peekConnect(socket)
    try {
      const secret = password?.toString() ?? ''
      const caller = await identify(context, secret)
      const broker = await brokerOf(namespaceOf(caller, username))
      if (socket.destroyed) return
      sockets.set(socket, secret)
      broker.handle(socket, caller)
    } catch (error) {
      context.log.warn({ client: clientId }, `An MQTT client was refused: ${messageOf(error)}`)
      const returnCode = (error instanceof Refusal && CONNACK_CODES.get(error.status)) || UNAVAILABLE
      socket.write(generate({ cmd: 'connack', returnCode, sessionPresent: false }))
      socket.resume().destroySoon()
    }
  }

  const cutOffRevoked = async (): Promise<void> => {
    for (const secret of new Set(sockets.values())) {
      if (secret === undefined) continue
      const fault = await identify(context, secret).catch((error: unknown) => error)
      if (!(fault instanceof Refusal && fault.status === 401)) continue
      for (const [socket, key] of sockets) if (key === secret) socket.destroy()
    }
  }

  const server = createServer({ noDelay: true, highWaterMark: READ_BYTES }, (socket) => {
    sockets.set(socket, undefined)
    socket.on('error', () => socket.destroy())
    socket.once('close', () => sockets.delete(socket))
    admit(socket).catch(() => socket.destroy())
  })
  await once(server.listen(port, '127.0.0.1'), 'listening').catch((cause: unknown) => {
    throw new Refusal(
      `Cannot listen on 127.0.0.1:${port} (${messageOf(cause)}). Choose another port with --mqtt-port.`,
      {
        cause,
      },
    )
  })
  const keyCheck = setInterval(cutOffRevoked, KEY_CHECK_MS)
  shutdown.add(async () => {
    clearInterval(keyCheck)
    server.close()
    await Promise.allSettled([...brokers.values()].map(async (broker) => (await broker).close()))
    for (const socket of sockets.keys()) socket.destroy()
  })
  const address = server.address()
  return `mqtt://127.0.0.1:${typeof address === 'object' ? address?.port : port}`
}
