import { setTimeout } from 'node:timers/promises'
import { Bells } from '../../clickhouse/events/bells.ts'
import type { EventHub } from '../../clickhouse/events/hub.ts'
import { Intake } from '../../clickhouse/events/intake.ts'
import { readMark } from '../../clickhouse/events/marks.ts'
import type { Services } from '../services.ts'
import type { Shutdown } from '../shutdown.ts'
import { Engines } from './engines.ts'
import type { QueueReader } from './queue-reader.ts'

/** With embedded ClickHouse no other process writes, so looking is only a safety net. */
const POLL_MS = { embedded: 5000, shared: 100 }
const SUBSCRIBE_PATIENCE_MS = 5000

export interface WiredHub extends EventHub {
  engines: Engines
  /** Set where there is a worker. */
  queues: QueueReader | undefined
  /** Waits a little for a subscription to MQTT_URL that is newer than the version `since`. */
  subscribed(since?: number): Promise<void>
}

export function openEventHub(services: Omit<Services, 'events'>, shutdown: Shutdown): WiredHub {
  const { db, log, settings } = services
  const { broker, queues, defaults } = settings.events
  const bells = new Bells(settings.clickhouseUrl ? POLL_MS.shared : POLL_MS.embedded)
  const engines = new Engines(services)
  const wake = (namespace: string): void => {
    bells.ring(namespace, 'work')
    engines.wake(namespace)
  }
  const onFault = (error: unknown): void => log.warn({ err: error }, 'Could not store messages; trying again')
  const hub: WiredHub = {
    bells,
    engines,
    defaults,
    intake: new Intake({ db, onStored: wake, onFault }),
    queues: undefined,

    async subscribed(since = 0): Promise<void> {
      for (const until = Date.now() + SUBSCRIBE_PATIENCE_MS; broker && Date.now() < until; await setTimeout(50)) {
        const mark = await readMark(db, { namespace: broker.namespace, name: 'bridge' })
        if (mark?.value === '' && mark.version > since) return
      }
    },

    async definitionsChanged(namespace): Promise<void> {
      wake(namespace)
      if (namespace === queues.namespace) await hub.queues?.refresh()
      if (namespace === broker?.namespace) await hub.subscribed()
    },
  }
  shutdown.add(async () => {
    engines.close()
    await hub.intake.close()
  })
  return hub
}
