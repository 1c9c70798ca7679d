// The package's own declarations for this file are in a folder where TypeScript does not look.
declare module 'aedes-persistence/asyncPersistence.js' {
  import type { AedesPublishPacket, Subscription } from 'aedes'

  export default class MemoryPersistence {
    addSubscriptions(client: { id: string }, subscriptions: Subscription[]): Promise<void>
    outgoingEnqueueCombi(subscribers: { clientId: string }[], packet: AedesPublishPacket): Promise<void>
    storeRetained(packet: AedesPublishPacket): Promise<void>
  }
}
