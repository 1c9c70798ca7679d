import type { Logger } from 'pino'
import type { EventHub } from '../../clickhouse/events/hub.ts'
import type { Store } from '../../clickhouse/writes/commit.ts'

export interface EventContext extends Store {
  events: EventHub
  log: Logger
}

/** Why a long-running activity should end. */
export interface Signals {
  /** Its process is stopping: finish in good order. */
  stopping: AbortSignal
  /** Temporal has given up on it, and another may be running already. */
  cancelled: AbortSignal
}
