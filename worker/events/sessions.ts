import type { AedesPublishPacket as Packet } from 'aedes'
import MemoryPersistence from 'aedes-persistence/asyncPersistence.js'
import { z } from 'zod'

const MAX_QUEUED_BYTES = 16 * 1024 * 1024
const MAX_RETAINED_BYTES = 64 * 1024 * 1024
const BYTES_PER_MESSAGE = 400

export const subscriberSchema = z.object({
  id: z.string(),
  clean: z.boolean(),
  subscriptions: z.array(z.object({ topic: z.string(), qos: z.literal([0, 1, 2]) })),
})

export type Subscriber = z.infer<typeof subscriberSchema>

const sizeOf = ({ topic, payload }: Packet): number => topic.length + payload.length + BYTES_PER_MESSAGE

/** Aedes's sessions in memory, with a bound on what is retained and on what waits for a subscriber that is away. */
export class Sessions extends MemoryPersistence {
  /** The bytes queued for each lasting session that has no connection. */
  readonly #away = new Map<string, number>()
  readonly #retainedSizes = new Map<string, number>()
  #retainedBytes = 0

  async restore({ id, subscriptions }: Subscriber): Promise<void> {
    await this.addSubscriptions({ id }, subscriptions)
    this.leave(id)
  }

  arrive(id: string): void {
    this.#away.delete(id)
  }

  leave(id: string): void {
    this.#away.set(id, 0)
  }

  override outgoingEnqueueCombi(subscribers: { clientId: string }[], packet: Packet): Promise<void> {
    const withRoom = subscribers.filter(({ clientId }) => {
      const queued = this.#away.get(clientId)
      if (queued !== undefined) this.#away.set(clientId, queued + sizeOf(packet))
      return (queued ?? 0) < MAX_QUEUED_BYTES
    })
    return super.outgoingEnqueueCombi(withRoom, packet)
  }

  override async storeRetained(packet: Packet): Promise<void> {
    const others = this.#retainedBytes - (this.#retainedSizes.get(packet.topic) ?? 0)
    const isKept = packet.payload.length > 0 && others + sizeOf(packet) <= MAX_RETAINED_BYTES
    this.#retainedBytes = others + (isKept ? sizeOf(packet) : 0)
    if (isKept) this.#retainedSizes.set(packet.topic, sizeOf(packet))
    else this.#retainedSizes.delete(packet.topic)
    await super.storeRetained(isKept ? packet : { ...packet, payload: '' })
  }
}
