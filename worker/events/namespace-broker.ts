import type { Socket } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import { Aedes, type Client, type PublishPacket } from 'aedes'
import { z } from 'zod'
import type { EventContext } from '../../activities/events/context.ts'
import { readMark, writeMark } from '../../clickhouse/events/marks.ts'
import { followOutbox, skipOutbox } from '../../clickhouse/events/outbox.ts'
import { type Caller, hasRole } from '../../domain/access/keys.ts'
import { MAX_PAYLOAD_BYTES, type Message } from '../../domain/events/messages.ts'
import { faultOfTopic } from '../../domain/events/topics.ts'
import { Sessions, type Subscriber, subscriberSchema } from './sessions.ts'

/** After a restart, rules' messages wait this long for the subscribers of before to come back. */
const GRACE_MS = 3000
const SLOW_SUBSCRIBER_MS = 15_000
const LAST_MESSAGES_MS = 3000
const SENT_AT_ONCE = 100

function faultOfPublish(caller: Caller | undefined, { topic, payload }: PublishPacket): string | undefined {
  if (!caller || !hasRole(caller, 'write')) return 'needs a key with the role write'
  return payload.length > MAX_PAYLOAD_BYTES ? `must be at most ${MAX_PAYLOAD_BYTES} bytes` : faultOfTopic(topic)
}

/** One namespace's own broker: no topic, session or retained message is shared with another. */
export class NamespaceBroker {
  readonly #context: EventContext
  readonly #namespace: string
  readonly #sessions = new Sessions()
  readonly #aedes: Aedes
  readonly #callers = new WeakMap<object, Caller>()
  readonly #subscribers = new Map<string, Subscriber>()
  readonly #awaited = new Set<string>()
  readonly #stopping = new AbortController()
  #following: Promise<void> = Promise.resolve()
  #saving: Promise<void> | undefined
  #isSaved = true

  private constructor(context: EventContext, namespace: string) {
    this.#context = context
    this.#namespace = namespace
    this.#aedes = new Aedes({
      persistence: this.#sessions,
      drainTimeout: SLOW_SUBSCRIBER_MS,
      // What a client sends before it is answered, and QoS 2 messages that it has not released.
      queueLimit: 65_535,
      maxInflightInbound: 65_535,
      maxClientsIdLength: 256,
      authorizePublish: (client, packet, done): void => this.#store(client, packet, done),
    })
    this.#watchSubscribers()
  }

  static async open(context: EventContext, namespace: string): Promise<NamespaceBroker> {
    const { db } = context
    const saved = await readMark(db, { namespace, name: 'subscribers' })
    const subscribers = z.array(subscriberSchema).parse(JSON.parse(saved?.value ?? '[]'))
    if (subscribers.length === 0) await skipOutbox(db, { namespace, name: 'embedded' })
    const broker = new NamespaceBroker(context, namespace)
    await broker.#aedes.listen()
    for (const subscriber of subscribers) {
      broker.#subscribers.set(subscriber.id, subscriber)
      if (subscriber.clean) broker.#awaited.add(subscriber.id)
      else await broker.#sessions.restore(subscriber)
    }
    broker.#following = broker.#follow()
    return broker
  }

  handle(socket: Socket, caller: Caller): void {
    this.#callers.set(socket, caller)
    this.#aedes.handle(socket)
  }

  async close(): Promise<void> {
    this.#stopping.abort()
    await Promise.race([this.#following, setTimeout(LAST_MESSAGES_MS, undefined, { ref: false })])
    await new Promise<void>((resolve) => this.#aedes.close(resolve))
    await this.#saving
  }

  // Aedes acknowledges a message once it is authorized, and reads on only then: that is the back-pressure.
  #store(client: Client | null, packet: PublishPacket, done: (error?: Error) => void): void {
    const { topic, qos, dup, messageId } = packet
    const fault = faultOfPublish(client ? this.#callers.get(client.conn) : undefined, packet)
    if (fault || !client) {
      done(new Error(`a message on ${JSON.stringify(topic.slice(0, 80))} ${fault}`))
      return
    }
    const delivery = qos > 0 && messageId ? { sender: client.id, packetId: messageId, resent: dup } : {}
    this.#context.events.intake
      .add(this.#namespace, { origin: 'broker', topic, payload: packet.payload.toString('latin1'), ...delivery })
      // One at a time: Aedes drops a message that another, published in the same tick, has overtaken.
      .then(() => (qos > 0 ? done() : void setImmediate(done)), done)
  }

  async #follow(): Promise<void> {
    const { db, events, log } = this.#context
    const { signal } = this.#stopping
    const outlet = { namespace: this.#namespace, name: 'embedded' } as const
    for (const until = Date.now() + GRACE_MS; this.#awaited.size > 0 && Date.now() < until; ) await setTimeout(20)
    for (const id of this.#awaited) this.#change(id, undefined)
    while (!signal.aborted) {
      await followOutbox({ db, bells: events.bells }, outlet, {
        send: (messages) => this.#send(messages),
        signal,
      }).catch((error: unknown) => {
        log.warn({ ...outlet, err: error }, "Could not publish rules' messages; trying again")
        return setTimeout(1000)
      })
    }
  }

  async #send(messages: readonly Message[]): Promise<void> {
    const publish = ({ topic, payload }: Message): Promise<void> =>
      new Promise((resolve, reject) => {
        const packet = { topic, payload: Buffer.from(payload, 'latin1'), dup: false, retain: false }
        this.#aedes.publish({ cmd: 'publish', qos: 1, ...packet }, (error) => (error ? reject(error) : resolve()))
      })
    for (let from = 0; from < messages.length && this.#subscribers.size > 0; from += SENT_AT_ONCE)
      await Promise.all(messages.slice(from, from + SENT_AT_ONCE).map(publish))
  }

  #watchSubscribers(): void {
    const aedes = this.#aedes
    const without = (id: string, topics: string[]): Subscriber['subscriptions'] =>
      this.#subscribers.get(id)?.subscriptions.filter(({ topic }) => !topics.includes(topic)) ?? []
    aedes.on('client', ({ id, clean }) => {
      this.#sessions.arrive(id)
      if (clean && !this.#awaited.has(id)) this.#change(id, undefined)
    })
    aedes.on('subscribe', (added, { id, clean }) => {
      const kept = without(
        id,
        added.map(({ topic }) => topic),
      )
      this.#change(id, { id, clean, subscriptions: [...kept, ...added.map(({ topic, qos }) => ({ topic, qos }))] })
    })
    aedes.on('unsubscribe', (topics, { id, clean, closed }) => {
      if (!closed) this.#change(id, { id, clean, subscriptions: without(id, topics) })
    })
    aedes.on('clientDisconnect', ({ id, clean }) => {
      if (clean) this.#change(id, undefined)
      else if (this.#subscribers.has(id)) this.#sessions.leave(id)
    })
    aedes.on('clientError', ({ id }, error) => {
      const level = 'code' in error || error.message === 'connection closed' ? 'debug' : 'warn'
      this.#context.log[level](
        { namespace: this.#namespace, client: id },
        `An MQTT client was cut off: ${error.message}`,
      )
    })
  }

  #change(id: string, subscriber: Subscriber | undefined): void {
    this.#awaited.delete(id)
    if (this.#aedes.closed) return
    if (subscriber?.subscriptions.length) this.#subscribers.set(id, subscriber)
    else if (!this.#subscribers.delete(id)) return
    this.#isSaved = false
    this.#saving ??= this.#save()
  }

  async #save(): Promise<void> {
    const { db, log } = this.#context
    while (!this.#isSaved) {
      this.#isSaved = true
      const value = JSON.stringify([...this.#subscribers.values()])
      await writeMark(db, { namespace: this.#namespace, name: 'subscribers', value }).catch((error: unknown) =>
        log.warn({ err: error }, 'Could not save the MQTT sessions'),
      )
    }
    this.#saving = undefined
  }
}
