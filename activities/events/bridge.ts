import { randomBytes } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import type { IPublishPacket } from 'mqtt-packet'
import { readMark, writeMark } from '../../clickhouse/events/marks.ts'
import { followOutbox, skipOutbox } from '../../clickhouse/events/outbox.ts'
import { messageOf } from '../../domain/errors.ts'
import { MAX_PAYLOAD_BYTES, type Message } from '../../domain/events/messages.ts'
import type { EventContext, Signals } from './context.ts'
import { type BrokerSettings, MqttConnection, ProtocolRefused } from './mqtt-connection.ts'

const RECONNECT_MS = 1000
const LAST_MESSAGES_MS = 3000
const MAX_ECHO_BYTES = 64 * 1024 * 1024

/** MQTT 3.1.1 sends a client its own messages. Rules have had those already, so each is let pass once. */
class Echoes {
  readonly #expected = new Map<string, number>()
  #bytes = 0

  expect({ topic, payload }: Message): void {
    const key = `${topic}\0${payload}`
    const count = this.#expected.get(key) ?? 0
    this.#expected.set(key, count + 1)
    if (count === 0) this.#bytes += key.length
    if (this.#bytes <= MAX_ECHO_BYTES) return
    for (const oldest of this.#expected.keys()) if (this.#bytes > MAX_ECHO_BYTES / 2) this.#forget(oldest)
  }

  take(topic: string, payload: string): boolean {
    if (this.#expected.size === 0) return false
    const key = `${topic}\0${payload}`
    const count = this.#expected.get(key) ?? 0
    if (count === 1) this.#forget(key)
    if (count > 1) this.#expected.set(key, count - 1)
    return count > 0
  }

  #forget(key: string): void {
    this.#expected.delete(key)
    this.#bytes -= key.length
  }
}

/** Carries messages from the outside broker into the inbox, and from the commits to the broker. */
export class Bridge {
  readonly #context: EventContext
  readonly #settings: BrokerSettings
  readonly #echoes = new Echoes()
  #protocolVersion: 4 | 5 = 5
  #lastStored: Promise<unknown> = Promise.resolve()
  #fault: string | undefined

  constructor(context: EventContext, settings: BrokerSettings) {
    this.#context = context
    this.#settings = settings
  }

  /** Reconnects for as long as it is wanted. */
  async run(signals: Signals): Promise<void> {
    const { db } = this.#context
    const outlet = { namespace: this.#settings.namespace, name: 'outside' } as const
    if (!(await readMark(db, outlet))) await skipOutbox(db, outlet)
    const clientId = this.#settings.clientId ?? (await this.#ownClientId())
    const ending = AbortSignal.any([signals.stopping, signals.cancelled])
    while (!ending.aborted) {
      try {
        await this.#serve(clientId, signals)
      } catch (error) {
        if (ending.aborted) break
        const tryOlder = error instanceof ProtocolRefused && this.#protocolVersion === 5
        this.#protocolVersion = tryOlder ? 4 : 5
        if (tryOlder) continue
        await this.#report(messageOf(error) || 'no connection')
        await setTimeout(RECONNECT_MS, undefined, { signal: ending }).catch(() => undefined)
      }
    }
    signals.cancelled.throwIfAborted()
    await writeMark(db, { namespace: outlet.namespace, name: 'bridge', value: 'Meterloom has stopped' })
  }

  async #serve(clientId: string, { stopping, cancelled }: Signals): Promise<void> {
    const { db, events, log } = this.#context
    const { namespace } = this.#settings
    const connection = new MqttConnection(this.#settings, this.#protocolVersion, {
      onMessage: (packet, sessionPresent) => this.#take(packet, sessionPresent),
      onRejected: (topic, reason) => log.error({ namespace, topic }, `The broker rejected a message: ${reason}`),
    })
    const leaving = new AbortController()
    const hangUp = (): void => connection.close()
    const leave = (): void => {
      leaving.abort()
      void setTimeout(LAST_MESSAGES_MS, undefined, { signal: connection.ended }).then(hangUp, hangUp)
    }
    cancelled.addEventListener('abort', hangUp, { signal: connection.ended })
    stopping.addEventListener('abort', leave, { signal: connection.ended })
    connection.ended.addEventListener('abort', () => leaving.abort())
    const send = (messages: Message[]): Promise<void> => {
      connection.ended.throwIfAborted()
      if (connection.protocolVersion === 4) for (const message of messages) this.#echoes.expect(message)
      return connection.publish(messages)
    }
    try {
      await connection.open(clientId)
      await this.#report('')
      await followOutbox({ db, bells: events.bells }, { namespace, name: 'outside' }, { send, signal: leaving.signal })
      connection.ended.throwIfAborted()
    } catch (error) {
      throw connection.ended.reason ?? error
    } finally {
      connection.close()
    }
  }

  #take(
    { topic, payload: sent, qos, messageId, dup, retain }: IPublishPacket,
    sessionPresent: boolean,
  ): Promise<unknown> {
    const { namespace } = this.#settings
    const payload = sent.toString('latin1')
    // Each subscription brings the retained messages again, which a session that has lasted has had.
    if ((retain && sessionPresent && !dup) || this.#echoes.take(topic, payload)) return this.#lastStored
    if (payload.length > MAX_PAYLOAD_BYTES) {
      this.#context.log.error({ namespace, topic }, `A message of more than ${MAX_PAYLOAD_BYTES} bytes is left out`)
      return this.#lastStored
    }
    const packetId = qos > 0 ? (messageId ?? 0) : 0
    this.#lastStored = this.#context.events.intake.add(namespace, {
      origin: 'broker',
      topic,
      payload,
      packetId,
      resent: dup && qos > 0,
    })
    return this.#lastStored
  }

  async #report(fault: string): Promise<void> {
    const { db, log } = this.#context
    const { namespace, url } = this.#settings
    if (fault === this.#fault) return
    if (fault) log.warn({ broker: url.host }, `The broker at MQTT_URL is not connected: ${fault}`)
    else log.info({ broker: url.host }, 'Subscribed to the broker at MQTT_URL')
    await writeMark(db, { namespace, name: 'bridge', value: fault })
    this.#fault = fault
  }

  /** The broker keeps the session under this id, so it lasts as long as the data, and no other installation has it. */
  async #ownClientId(): Promise<string> {
    const { db } = this.#context
    const key = { namespace: this.#settings.namespace, name: 'client-id' } as const
    const saved = await readMark(db, key)
    if (saved) return saved.value
    const value = `meterloom${randomBytes(7).toString('hex')}`
    await writeMark(db, { ...key, value })
    return value
  }
}
