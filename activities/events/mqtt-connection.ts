import { once } from 'node:events'
import { connect as connectTcp, isIP, type Socket } from 'node:net'
import { connect as connectTls } from 'node:tls'
import {
  generate,
  type IConnackPacket,
  type IPubackPacket,
  type IPublishPacket,
  type Packet,
  parser,
} from 'mqtt-packet'
import type { Message } from '../../domain/events/messages.ts'
import { encodeAcknowledgements, encodePublish } from '../../domain/events/packets.ts'

export interface BrokerSettings {
  url: URL
  namespace: string
  clientId: string | undefined
  topics: string[]
  keepaliveSeconds: number
  /** In each direction. */
  maxInflight: number
  tls: { ca?: Buffer | undefined; cert?: Buffer | undefined; key?: Buffer | undefined }
}

export interface Handlers {
  /** A QoS 1 message is acknowledged once the promise resolves. Promises must resolve in order. */
  onMessage(packet: IPublishPacket, sessionPresent: boolean): Promise<unknown>
  /** The broker will never take this message, so it is not sent again. */
  onRejected(topic: string, reason: string): void
}

const CONNECT_TIMEOUT_MS = 10_000
const NEVER_EXPIRES = 0xffffffff
const MAX_UNSTORED_BYTES = 32 * 1024 * 1024
const BYTES_PER_MESSAGE = 500
/** MQTT 3.1.1 cannot say how many messages a broker takes at once. */
const INFLIGHT_WITHOUT_NOTICE = 100
const FAILURE = 0x80
const QUOTA_EXCEEDED = 0x97
const OLD_PROTOCOL_ONLY = [0x01, 0x84]
const BAD_CREDENTIALS = [0x04, 0x05, 0x86, 0x87]

export class ProtocolRefused extends Error {}

function openSocket({ url, tls }: BrokerSettings): Socket {
  const host = url.hostname.replace(/^\[|\]$/g, '')
  if (url.protocol === 'mqtt:') return connectTcp({ host, port: Number(url.port || 1883) })
  return connectTls({ host, port: Number(url.port || 8883), ...(isIP(host) ? {} : { servername: host }), ...tls })
}

/**
 * One connection with a lasting session. The `mqtt` package acknowledges each message before it reads the next, which
 * would mean one flush to disk for each; here thousands can wait for the same flush.
 */
export class MqttConnection {
  /** Aborted, with the cause, when the connection has ended. */
  readonly ended: AbortSignal
  readonly protocolVersion: 4 | 5
  readonly #settings: BrokerSettings
  readonly #handlers: Handlers
  readonly #socket: Socket
  readonly #end = new AbortController()
  readonly #inflight = new Map<number, string>()
  #connack: IConnackPacket | undefined
  #suback: Packet | undefined
  #wake: (() => void) | undefined
  #receiving: { stored: Promise<unknown>; ids: number[]; bytes: number } | undefined
  #unstoredBytes = 0
  #nextId = 1
  #lastHeard = Date.now()

  constructor(settings: BrokerSettings, protocolVersion: 4 | 5, handlers: Handlers) {
    this.#settings = settings
    this.protocolVersion = protocolVersion
    this.#handlers = handlers
    this.ended = this.#end.signal
    const packets = parser({ protocolVersion })
    packets.on('packet', (packet) => this.#receive(packet))
    packets.on('error', (error) => this.close(error))
    this.#socket = openSocket(settings).setNoDelay()
    this.#socket.on('data', (chunk: Buffer) => {
      this.#lastHeard = Date.now()
      packets.parse(chunk)
      this.#wake?.()
    })
    this.#socket.on('error', (error) => this.close(error))
    this.#socket.on('close', () => this.close(new Error('the broker closed the connection')))
  }

  /** Connects and subscribes. */
  async open(clientId: string): Promise<void> {
    const { url, topics, keepaliveSeconds: keepalive, maxInflight } = this.#settings
    const timeout = setTimeout(() => this.close(new Error('the broker did not answer')), CONNECT_TIMEOUT_MS)
    try {
      const isModern = this.protocolVersion === 5
      await once(this.#socket, url.protocol === 'mqtt:' ? 'connect' : 'secureConnect', { signal: this.ended })
      this.#send({
        cmd: 'connect',
        protocolVersion: this.protocolVersion,
        clientId,
        clean: false,
        keepalive,
        ...((url.username || url.password) && { username: decodeURIComponent(url.username) }),
        ...(url.password && { password: Buffer.from(decodeURIComponent(url.password)) }),
        ...(isModern && { properties: { sessionExpiryInterval: NEVER_EXPIRES, receiveMaximum: maxInflight } }),
      })
      await this.#until(() => this.#connack !== undefined)
      const subscriptions = topics.map((topic) => ({ topic, qos: 1 as const, nl: isModern }))
      this.#send({ cmd: 'subscribe', messageId: this.#takeId(), subscriptions })
      await this.#until(() => this.#suback !== undefined)
    } finally {
      clearTimeout(timeout)
    }
    const granted = this.#suback?.cmd === 'suback' ? this.#suback.granted : []
    const refused = topics.filter((_, index) => Number(granted[index]) >= FAILURE)
    if (refused.length > 0)
      throw new Error(`the broker refused the subscription to ${refused.join(', ')}; set MQTT_TOPICS`)
    this.#keepAlive(this.#connack?.properties?.serverKeepAlive || keepalive)
  }

  /** Publishes in order at QoS 1, and resolves once the broker has taken them all. */
  async publish(messages: readonly Pick<Message, 'topic' | 'payload'>[]): Promise<void> {
    const { maximumPacketSize = Number.POSITIVE_INFINITY, receiveMaximum = 65_535 } = this.#connack?.properties ?? {}
    const window = Math.min(
      this.#settings.maxInflight,
      this.protocolVersion === 5 ? receiveMaximum : INFLIGHT_WITHOUT_NOTICE,
    )
    let waiting = ''
    const flush = (): void => {
      if (waiting) this.#socket.write(waiting, 'latin1')
      waiting = ''
    }
    for (const { topic, payload } of messages) {
      if (this.#inflight.size >= window) {
        flush()
        await this.#until(() => this.#inflight.size < window)
      }
      const messageId = this.#takeId()
      const packet = encodePublish({ topic, payload }, messageId, this.protocolVersion)
      if (packet.length > maximumPacketSize) {
        this.#handlers.onRejected(topic, `it is larger than the broker's limit of ${maximumPacketSize} bytes`)
        continue
      }
      this.#inflight.set(messageId, topic)
      waiting += packet
    }
    flush()
    await this.#until(() => this.#inflight.size === 0)
  }

  close(cause: unknown = new Error('the connection was closed')): void {
    if (this.ended.aborted) return
    this.#end.abort(cause)
    this.#socket.destroy()
    this.#wake?.()
  }

  #receive(packet: Packet): void {
    if (packet.cmd === 'publish') this.#take(packet)
    else if (packet.cmd === 'suback') this.#suback = packet
    else if (packet.cmd === 'disconnect') this.close(new Error(`the broker hung up with code ${packet.reasonCode}`))
    else if (packet.cmd === 'connack') this.#takeConnack(packet)
    else if (packet.cmd === 'puback') this.#takePuback(packet)
  }

  #takeConnack(packet: IConnackPacket): void {
    const code = packet.reasonCode ?? packet.returnCode ?? 0
    if (code === 0) this.#connack = packet
    else if (OLD_PROTOCOL_ONLY.includes(code)) this.close(new ProtocolRefused('the broker refused the MQTT version'))
    else if (BAD_CREDENTIALS.includes(code)) this.close(new Error('the broker refused the user name or password'))
    else this.close(new Error(`the broker refused with code ${code}`))
  }

  #takePuback({ messageId = 0, reasonCode = 0 }: IPubackPacket): void {
    if (reasonCode === QUOTA_EXCEEDED) this.close(new Error("the broker's quota is exceeded"))
    if (this.ended.aborted) return
    if (reasonCode >= FAILURE) this.#handlers.onRejected(this.#inflight.get(messageId) ?? '', `code ${reasonCode}`)
    this.#inflight.delete(messageId)
  }

  #take(packet: IPublishPacket): void {
    const stored = this.#handlers.onMessage(packet, this.#connack?.sessionPresent ?? false)
    if (this.#receiving?.stored !== stored) {
      const batch = { stored, ids: [], bytes: 0 }
      this.#receiving = batch
      stored.then(
        () => this.#acknowledge(batch),
        (error: unknown) => this.close(error),
      )
    }
    const bytes = packet.payload.length + BYTES_PER_MESSAGE
    if (packet.qos > 0) this.#receiving.ids.push(packet.messageId ?? 0)
    this.#receiving.bytes += bytes
    this.#unstoredBytes += bytes
    if (this.#unstoredBytes > MAX_UNSTORED_BYTES) this.#socket.pause()
  }

  #acknowledge(batch: { stored: Promise<unknown>; ids: number[]; bytes: number }): void {
    if (this.#receiving === batch) this.#receiving = undefined
    if (!this.ended.aborted && batch.ids.length > 0) this.#socket.write(encodeAcknowledgements(batch.ids), 'latin1')
    this.#unstoredBytes -= batch.bytes
    if (this.#unstoredBytes <= MAX_UNSTORED_BYTES / 2) this.#socket.resume()
  }

  #keepAlive(seconds: number): void {
    const timer = setInterval(() => {
      if (this.#socket.isPaused()) this.#lastHeard = Date.now()
      if (Date.now() - this.#lastHeard > seconds * 1500) this.close(new Error('the broker has fallen silent'))
      else this.#send({ cmd: 'pingreq' })
    }, seconds * 500)
    if (this.ended.aborted) clearInterval(timer)
    this.ended.addEventListener('abort', () => clearInterval(timer))
  }

  #send(packet: Packet): void {
    this.#socket.write(generate(packet, { protocolVersion: this.protocolVersion }))
  }

  #takeId(): number {
    this.#nextId = (this.#nextId % 65_535) + 1
    return this.#nextId
  }

  async #until(isReached: () => boolean): Promise<void> {
    while (!isReached()) {
      this.ended.throwIfAborted()
      await new Promise<void>((resolve) => {
        this.#wake = resolve
      })
    }
  }
}
